// The tables of a simulation. Their text is that of the terminal.

function showSimulation({ summary, differences, notes, sample }) {
  const fill = (id, [header, ...rows]) => {
    const titles = header.map((title) => title[0].toUpperCase() + title.slice(1));
    fillTable(byId(id), titles, rows.map(([name, ...cells]) => [name, ...cells.map((c) => c.replaceAll("-", "−"))]));
  };
  byId("simulation").hidden = false;
  fill("costs", summary);
  if (differences) fill("differences", differences);
  byId("simulation-notes").textContent = notes.join(" ");
  byId("schedules-heading").textContent = `The plan, and what happened${sample}`;
}

if (report.simulation) showSimulation(report.simulation);
