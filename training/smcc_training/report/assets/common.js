// What all views share. The scripts are joined into one module, this one first.
// Users' names reach the page only as text nodes, and Plotly only through `literal`. Axes are numeric with
// named ticks, so a name such as "007" or "2024-01" is never read as a number or a date.

const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("data").textContent);

const [INK, MUTED, GRID, BAND, RED] = ["ink", "muted", "grid", "band", "red"].map((name) =>
  getComputedStyle(document.body).getPropertyValue(`--${name}`).trim(),
);
const FONT = getComputedStyle(document.body).fontFamily;
const POLICY_COLOURS = [
  "#2563b0", "#e08a1e", "#2a9370", "#8458c4", "#c94f8c", "#1d9db5", "#8a6240", "#7d8f1f", "#c2452d", "#52606d",
];
const TOTALS = {
  waiting: "Waiting", excess: "Excess", detour: "Detour", transport: "Transport", ladle_time: "Ladle time",
};

const sum = (values) => values.reduce((total, value) => total + value, 0);
const indices = (items) => items.map((_, index) => index);
const decimals = (value, least, most = least) =>
  value
    .toLocaleString("en-US", { minimumFractionDigits: least, maximumFractionDigits: most, signDisplay: "negative" })
    .replace("-", "−");
// As `format_minutes` does. Whole seconds never lie halfway between two such figures.
const minutes = (value) => `${decimals(value, 0, 3)} min`;
const percent = (share) => `${decimals(100 * share, 1)}%`;

function shortened(name, most = 22) {
  const characters = [...name];
  if (characters.length <= most) return name;
  return [...characters.slice(0, most / 2), "…", ...characters.slice(1 - most / 2)].join("");
}

/** A name that Plotly shows as it is, rather than as markup, a template or TeX. */
const literal = (name) => name.replace(/[&<>%$]/g, (character) => `&#${character.charCodeAt(0)};`);

const ruler = document.createElement("canvas").getContext("2d");
function textWidth(text, size = 12) {
  ruler.font = `${size}px ${FONT}`;
  return ruler.measureText(text).width;
}

function element(tag, content, properties = {}) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...[content].flat());
  return node;
}

function fillTable(table, header, rows) {
  const row = (tag, cells) => element("tr", cells.map((cell) => element(tag, cell)));
  table.replaceChildren(element("thead", row("th", header)), element("tbody", rows.map((r) => row("td", r))));
}

function fillSelect(select, names, chosen = 0) {
  select.replaceChildren();
  names.forEach((name, index) => select.add(new Option(name, index)));
  select.selectedIndex = chosen;
}

function axis(settings) {
  return { type: "linear", gridcolor: GRID, zeroline: false, fixedrange: true, automargin: true, ...settings };
}

/** An axis with `names` at 0, 1, 2 and so on, of which at most `most` are written. */
function namedAxis(names, settings = {}, most = Infinity) {
  const every = Math.max(1, Math.ceil(names.length / most));
  const tickvals = indices(names).filter((index) => index % every === 0);
  const ticktext = tickvals.map((index) => literal(shortened(names[index])));
  return axis({ tickvals, ticktext, range: [-0.5, names.length - 0.5], showgrid: false, ...settings });
}

function band(settings) {
  return { type: "rect", layer: "below", fillcolor: BAND, line: { width: 0 }, ...settings };
}

/** Draw or redraw a chart. A point's tooltip comes from `describe(customdata)`: a heading and named values. */
function plot(chart, traces, layout, describe, buttons = []) {
  const isNew = !chart.describe;
  chart.describe = describe;
  chart.style.height = `${layout.height}px`;
  Plotly.react(
    chart,
    traces.map((trace) => ({ hoverinfo: "none", ...trace })),
    {
      width: chart.clientWidth,
      font: { family: FONT, size: 12, color: INK },
      margin: { l: 60, r: 10, t: 30, b: 30 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      hovermode: "closest",
      ...layout,
    },
    { displaylogo: false, showTips: false, doubleClick: "autosize", modeBarButtons: [[...buttons, "toImage"]] },
  );
  if (!isNew) return;
  chart.on("plotly_hover", ({ points, event }) => showTooltip(chart.describe(points[0].customdata), event));
  chart.on("plotly_unhover", hideTooltip);
  chart.addEventListener("mouseleave", hideTooltip);
}

function showTooltip([heading, ...facts], { clientX, clientY }) {
  const tooltip = byId("tooltip");
  const rows = facts.flatMap(([name, value]) => [element("dt", name), element("dd", value)]);
  tooltip.replaceChildren(element("strong", heading), element("dl", rows));
  tooltip.hidden = false;
  placeTooltip({ left: clientX, right: clientX }, clientY);
}

/** Put the tooltip on a side of `left` to `right` that has room. With none, it stays where it is. */
function placeTooltip({ left, right }, clientY) {
  const { offsetWidth: width, offsetHeight: height, style } = byId("tooltip");
  const x = [right + 18, left - width - 18].find((x) => x >= 0 && x + width < document.body.clientWidth);
  if (x !== undefined) style.left = `${x}px`;
  style.top = `${Math.max(4, clientY - height - 14)}px`;
}

function hideTooltip() {
  byId("tooltip").hidden = true;
}

function onResize(redraw) {
  let timer;
  addEventListener("resize", () => {
    clearTimeout(timer);
    timer = setTimeout(redraw, 150);
  });
}
