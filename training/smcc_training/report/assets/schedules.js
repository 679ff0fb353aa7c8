// The schedule views: totals, the Gantt chart, waiting per charge and utilisation.

function showSchedules(instances) {
  let gantt;
  // The first option of `charge` and `rival` is "none".
  const kept = () => byId("charge").selectedIndex - 1;

  function chooseInstance() {
    const instance = instances[byId("instance").selectedIndex];
    const policies = instance.schedules.map(({ policy }) => policy);
    const others = ["none", ...policies];
    const first = Math.max(0, policies.indexOf(gantt?.schedules[0].policy));
    const rivals = [gantt?.schedules[1]?.policy, report.simulation ? policies[1] : "H13", ...policies].map((name) => policies.indexOf(name));
    fillSelect(byId("policy"), policies, first);
    fillSelect(byId("rival"), others, 1 + (rivals.find((index) => index >= 0 && index !== first) ?? -1));
    fillSelect(byId("charge"), ["no charge", ...instance.charges.map(({ name }) => name)]);
    byId("rival").parentElement.hidden = policies.length === 1;
    if (!report.simulation) showTotals(instance);
    if (instance.moves) showMoves(instance);
    choosePolicies();
  }

  function choosePolicies() {
    const instance = instances[byId("instance").selectedIndex];
    const chosen = [...new Set([byId("policy").selectedIndex, byId("rival").selectedIndex - 1])];
    gantt = new Gantt(instance, chosen.filter((index) => index >= 0).map((index) => instance.schedules[index]));
    byId("downtime-key").hidden = gantt.downtime.length === 0;
    byId("breakdown-key").hidden = gantt.breakdowns.length === 0;
    byId("diversion-key").hidden = gantt.diversions.length === 0;
    byId("break-key").hidden = gantt.breaks.length === 0;
    draw();
  }

  function draw() {
    zoom(gantt.range);
    showWaiting(gantt.instance, gantt.schedules);
    showUtilisation(gantt.instance, gantt.schedules);
  }

  function zoom(range) {
    gantt.range = range;
    gantt.draw();
    gantt.trace(kept());
  }

  function keep(charge) {
    byId("charge").selectedIndex = charge + 1;
    gantt.trace(charge);
  }

  function find(charge) {
    keep(charge);
    if (charge < 0) return;
    const routes = gantt.schedules.map(({ routes }) => routes[charge]);
    const first = Math.min(...routes.map((route) => route[0].start));
    const last = Math.max(...routes.map((route) => route.at(-1).end));
    zoom([Math.max(2 * first - last, gantt.whole[0]), Math.min(2 * last - first, gantt.whole[1])]);
  }

  byId("schedules").hidden = false;
  fillSelect(byId("instance"), instances.map(({ name }) => name));
  byId("instance").disabled = instances.length === 1;
  chooseInstance();

  byId("instance").onchange = chooseInstance;
  byId("policy").onchange = byId("rival").onchange = choosePolicies;
  byId("charge").onchange = () => find(kept());
  onResize(draw);

  const chart = byId("gantt");
  const chargeAt = ({ points }) => points[0].customdata.charge ?? -1;
  chart.on("plotly_hover", (hover) => {
    gantt.trace(chargeAt(hover));
    if (chargeAt(hover) >= 0) placeTooltip(gantt.extent(hover.points[0].customdata), hover.event.clientY);
  });
  chart.on("plotly_doubleclick", () => keep(-1));
  chart.on("plotly_unhover", () => gantt.trace(kept()));
  chart.on("plotly_click", (event) => keep(chargeAt(event) === kept() ? -1 : chargeAt(event)));
  chart.on("plotly_relayouting", () => gantt.trace(-1));
  chart.on("plotly_relayout", (change) => zoom(change["xaxis.autorange"] ? gantt.whole : chart.layout.xaxis.range));
  byId("waiting").on("plotly_click", ({ points }) => {
    find(points[0].customdata);
    hideTooltip();
    chart.scrollIntoView({ block: "nearest" });
  });
}

function showMoves({ name, moves: { table: [header, ...rows], notes } }) {
  byId("moves").hidden = false;
  byId("moves-heading").textContent = `What has moved in ${name}`;
  byId("moved-casts").parentElement.hidden = rows.length === 0;
  fillTable(byId("moved-casts"), header.map((title) => title[0].toUpperCase() + title.slice(1)), rows);
  byId("moves-notes").replaceChildren(...notes.map((note) => element("p", note)));
}

function showTotals({ schedules, overloads }) {
  const verdict = (postponement) =>
    postponement > 0
      ? element("span", `no: postpone all casts by ${minutes(postponement)}`, { className: "infeasible" })
      : "yes";
  fillTable(
    byId("totals"),
    ["Policy", ...Object.values(TOTALS), "Feasible", "Longest wait"],
    schedules.map((schedule) => [
      schedule.policy,
      ...Object.keys(TOTALS).map((field) => minutes(schedule[field])),
      verdict(schedule.postponement),
      schedule.longest_wait,
    ]),
  );
  byId("overloads")?.remove();
  const warnings = overloads.map((text) => element("p", text, { className: "infeasible" }));
  byId("totals").parentElement.before(element("div", warnings, { id: "overloads" }));
}

/** A bar per schedule for each of `names`. `values` holds a list per schedule, and `order` sorts the names. */
function compare(chart, schedules, names, values, { order = indices(names), yaxis, describe }) {
  const traces = schedules.map(({ policy }, block) => ({
    type: "bar",
    name: literal(shortened(policy, 60)),
    x: indices(order),
    y: order.map((index) => values[block][index]),
    customdata: order,
    marker: { color: POLICY_COLOURS[block] },
  }));
  const xaxis = namedAxis(order.map((index) => names[index]), {}, chart.clientWidth / 22);
  plot(chart, traces, { height: 280, showlegend: true, hovermode: "x", xaxis, yaxis: axis(yaxis) }, describe);
}

function showWaiting({ charges }, schedules) {
  const waiting = schedules.map(({ routes }) => routes.map((route) => sum(route.map((step) => step.waiting))));
  const poured = schedules[0].routes.map((route) => route.at(-1).start);
  const most = waiting.flat().reduce((a, b) => Math.max(a, b), 1);
  compare(byId("waiting"), schedules, charges.map(({ name }) => name), waiting, {
    order: indices(charges).sort((a, b) => poured[a] - poured[b]),
    yaxis: { title: { text: "minutes" }, range: [0, 1.05 * most] },
    describe: (charge) => [
      `Charge ${charges[charge].name}`,
      ["Cast", charges[charge].cast],
      ...schedules.map(({ policy }, block) => [policy, minutes(waiting[block][charge])]),
    ],
  });
}

function showUtilisation({ devices }, schedules) {
  const names = devices.map(({ name }) => name);
  compare(byId("utilisation"), schedules, names, schedules.map(({ utilisation }) => utilisation), {
    yaxis: { tickformat: ".0%", range: [0, 1.02] },
    describe: (lane) => [names[lane], ...schedules.map((one) => [one.policy, percent(one.utilisation[lane])])],
  });
}

if (report.instances.length > 0) showSchedules(report.instances);
