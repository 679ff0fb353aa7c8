// The evaluation views: the summary, box plots, the cut per problem and the mean per problem.

const MOST_SHOWN_AT_FIRST = 4;
const SYMBOLS = ["circle", "diamond"];

const against = (reference) => `Cut against ${reference === "best rule" ? "the best rule" : reference}`;

function showEvaluation(evaluation) {
  const { policies, problems, measures } = evaluation;
  policies.forEach((policy, index) => {
    policy.colour = policy.evaluated ? POLICY_COLOURS[index % POLICY_COLOURS.length] : MUTED;
    policy.symbol = SYMBOLS[Math.floor(index / POLICY_COLOURS.length) % SYMBOLS.length];
  });
  byId("evaluation").hidden = false;
  fillSelect(byId("problem"), problems.map(({ name }) => name), problems.length - 1);
  fillSelect(byId("measure"), Object.keys(policies[0].means).map((field) => TOTALS[field]));
  for (const id of ["cuts-measure", "means-measure"]) fillSelect(byId(id), measures.map((field) => TOTALS[field]));
  showSummary(evaluation);
  offerPolicies(evaluation);

  const draw = () => {
    showBoxes(evaluation);
    showCuts(evaluation);
    showMeans(evaluation);
  };
  draw();
  byId("evaluation").onchange = draw;
  onResize(draw);
}

function showSummary({ policies, problems, references, measures, notes }) {
  const count = sum(policies[0].problems.map(({ waiting }) => waiting.length));
  byId("notes").textContent = notes.join(" ");
  const anyInfeasible = policies.some(({ infeasible }) => infeasible > 0);
  const others = ["transport", "ladle_time"];
  const stacked = (above, below) => [above, element("small", below)];
  fillTable(
    byId("summary"),
    [
      "Policy",
      ...measures.flatMap((measure) => [
        stacked(element("b", TOTALS[measure]), "in minutes, vs best rule"),
        ...references.map((reference) => stacked(`vs ${reference}`, "by problem")),
      ]),
      ...others.map((field) => TOTALS[field]),
      stacked("Run time", "ms"),
      ...(anyInfeasible ? ["Infeasible"] : []),
    ],
    policies.map((policy) => [
      policy.evaluated ? policy.name : element("em", `${policy.name} (reference)`),
      ...measures.flatMap((measure) => [
        stacked(element("b", policy.means[measure].text), policy.pooled[measure]?.text ?? ""),
        ...policy.cuts[measure].map((cut) => (cut ? stacked(cut.text, cut.interval) : "–")),
      ]),
      ...others.map((field) => policy.means[field].text),
      policy.run_time,
      ...(anyInfeasible ? [`${policy.infeasible} of ${count}`] : []),
    ]),
  );
}

function showMeans({ policies, problems, measures }) {
  const measure = measures[byId("means-measure").selectedIndex];
  const rows = problems.map((problem, index) => {
    const means = policies.map((policy) => policy.problems[index].means[measure]);
    const least = Math.min(...means.map(({ value }) => value));
    const cells = means.map(({ value, text }) => element(value === least ? "b" : "span", text));
    return [problem.name, ...cells, problem.best_rule[measure]];
  });
  fillTable(byId("means"), ["Problem", ...policies.map(({ name }) => name), "which is"], rows);
}

function showBoxes({ policies }) {
  const field = Object.keys(policies[0].means)[byId("measure").selectedIndex];
  const figures = policies.map((policy) => policy.problems[byId("problem").selectedIndex]);
  const samples = figures.map((own) => own[field]);
  // Poor rules can wait a hundred times as long as good ones. Unlike a log axis, log(1 + x) has room for 0.
  const means = figures.map((own) => own.means[field].value);
  const logarithmic = Math.max(...means) > 20 * Math.max(1, Math.min(...means));
  const marks = [0, ...[1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7].flatMap((power) => [power, 3 * power])];
  const scale = logarithmic && { tickvals: marks.map(Math.log1p), ticktext: marks.map((mark) => decimals(mark, 0)) };
  const traces = policies.map(({ colour }, row) => ({
    type: "box",
    orientation: "h",
    x: logarithmic ? samples[row].map(Math.log1p) : samples[row],
    y0: row,
    width: 0.6,
    customdata: samples[row].map((value) => ({ row, value })),
    boxpoints: "all",
    pointpos: 0,
    jitter: 0.4,
    hoveron: "points",
    marker: { color: colour, size: 5 },
    line: { width: 1.2 },
    fillcolor: `${colour}26`,
  }));
  const layout = {
    height: 80 + 28 * policies.length,
    showlegend: false,
    xaxis: axis({
      title: { text: `${TOTALS[field]} in minutes${logarithmic ? ", logarithmic scale" : ""}` },
      fixedrange: false,
      ...scale,
    }),
    yaxis: namedAxis(policies.map(({ name }) => name), { range: [policies.length - 0.5, -0.5], ticklabelstandoff: 8 }),
  };
  const describe = ({ row, value }) => [
    policies[row].name,
    ["This instance", minutes(value)],
    [`Mean of ${samples[row].length}`, `${figures[row].means[field].text} min`],
  ];
  plot(byId("boxes"), traces, layout, describe, ["autoScale2d"]);
}

/** A checkbox per policy. A poor rule's cut would dwarf the rest, so only a few start checked. */
function offerPolicies({ policies }) {
  const evaluated = policies.filter((policy) => policy.evaluated);
  const others = evaluated.filter(({ name }) => name !== "H13");
  const first = (others.length > 0 ? others : evaluated)
    .sort((a, b) => a.rule - b.rule || a.means.waiting.value - b.means.waiting.value)
    .slice(0, MOST_SHOWN_AT_FIRST);
  for (const policy of evaluated) {
    policy.box = element("input", [], { type: "checkbox", checked: first.includes(policy) });
    policy.box.style.accentColor = policy.colour;
    byId("shown").append(element("label", [policy.box, " ", policy.name]));
  }
}

function showCuts({ policies, problems, references, measures }) {
  const measure = measures[byId("cuts-measure").selectedIndex];
  const headline = indices(problems).filter((index) => problems[index].headline);
  if (Object.values(policies[0].cuts).flat().every((cut) => cut === null)) {
    byId("cuts").closest("section").hidden = true;
    return;
  }
  const shown = policies.filter(({ box }) => box?.checked);
  const spacing = Math.min(0.15, 0.8 / shown.length);
  const traces = references.flatMap((_, side) =>
    shown.map((policy, place) => {
      const points = headline
        .map((index, x) => ({ x, index, side, policy: policy.name, cut: policy.problems[index].cuts[measure][side] }))
        .filter(({ cut }) => cut);
      return {
        name: literal(shortened(policy.name, 40)),
        legendgroup: String(place),
        showlegend: side === 0,
        mode: "markers",
        yaxis: side === 0 ? "y" : "y2",
        x: points.map(({ x }) => x + (place - (shown.length - 1) / 2) * spacing),
        y: points.map(({ cut }) => cut.value),
        error_y: {
          // An interval without a lower limit has no whiskers.
          array: points.map(({ cut }) => (cut.low === null ? null : cut.high - cut.value)),
          arrayminus: points.map(({ cut }) => (cut.low === null ? null : cut.value - cut.low)),
          color: policy.colour,
          thickness: 1.3,
          width: 0,
        },
        customdata: points,
        marker: { color: policy.colour, symbol: policy.symbol, size: 7 },
      };
    }),
  );
  const cutAxis = (side, domain) =>
    axis({
      domain,
      title: { text: against(references[side]) },
      tickformat: ",.0%",
      rangemode: "tozero",
      zeroline: true,
      zerolinecolor: MUTED,
      fixedrange: false,
    });
  const layout = {
    height: 600,
    showlegend: true,
    xaxis: namedAxis(headline.map((index) => problems[index].name), { anchor: "y2" }),
    yaxis: cutAxis(0, [0.53, 1]),
    yaxis2: cutAxis(1, [0, 0.47]),
    shapes: indices(headline)
      .filter((x) => x % 2 === 0)
      .map((x) => band({ x0: x - 0.5, x1: x + 0.5, yref: "paper", y0: 0, y1: 1 })),
  };
  const describe = ({ index, side, policy, cut }) => [
    policy,
    ["Problem", problems[index].name],
    [against(references[side]), cut.text],
    ["95% interval", cut.interval || "none"],
    ["Best rule", problems[index].best_rule[measure]],
  ];
  plot(byId("cuts"), traces, layout, describe, ["autoScale2d"]);
}

if (report.evaluation) showEvaluation(report.evaluation);
