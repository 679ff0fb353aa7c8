// The Gantt chart: one block of lanes per schedule, on one axis of minutes.

const LANE_HEIGHT = 24;
const HEADING_LANES = 1.4;
const BAR = { offset: -0.4, width: 0.64 };
const STRIP = { offset: 0.28, width: 0.16 };
const AMBER = "#e07b00";
const BAR_CENTRE = BAR.offset + BAR.width / 2;
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440];

function roundStep(least) {
  const power = 10 ** Math.max(0, Math.floor(Math.log10(least)));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

/** The date and the time of day of a minute, with seconds only where they are not 0. */
function clock(instance, minute) {
  const [day, time] = new Date(1000 * Math.round(instance.origin + 60 * minute)).toISOString().split("T");
  return [day, time.slice(0, 8).replace(/:00$/, "")];
}

function moment(instance, minute) {
  if (instance.origin === null) return minutes(minute);
  const [day, time] = clock(instance, minute);
  return instance.dated ? `${day} ${time}` : time;
}

function clockTicks(instance, [first, last], most) {
  const least = (last - first) / most;
  const step = CLOCK_STEPS.find((step) => step >= least) ?? 1440 * roundStep(least / 1440);
  const offset = instance.origin / 60;
  const [tickvals, ticktext] = [[], []];
  let previous;
  for (let tick = Math.ceil((first + offset) / step) * step; tick <= last + offset; tick += step) {
    const [day, time] = clock(instance, tick - offset);
    tickvals.push(tick - offset);
    ticktext.push(instance.dated && day !== previous ? `${time}<br>${day}` : time);
    previous = day;
  }
  return { tickvals, ticktext };
}

function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

class Gantt {
  constructor(instance, schedules) {
    Object.assign(this, { instance, schedules, names: instance.devices.map(({ name }) => name) });
    const first = Math.min(...schedules.map(({ span }) => span[0]));
    const last = Math.max(...schedules.map(({ span }) => span[1]));
    this.whole = this.range = [first - (last - first) / 100, last + (last - first) / 100];
    this.left = 14 + Math.max(...this.names.map((name) => textWidth(shortened(name))));
    this.lanes = schedules.length * (this.names.length + HEADING_LANES);
    this.operations = schedules.flatMap(({ routes }, block) =>
      routes.flatMap((route, charge) => route.map((operation, step) => ({ ...operation, block, charge, step }))),
    );
    this.downtime = schedules.flatMap((_, block) =>
      instance.devices.flatMap(({ downtime }, lane) =>
        downtime.map(([start, end]) => ({ block, lane, start, end })),
      ),
    );
    // Only a day that was carried out has these.
    const mishaps = (field, title) =>
      schedules.flatMap((schedule, block) => (schedule[field] ?? []).map((item) => ({ ...item, block, title })));
    this.breakdowns = mishaps("breakdowns", "Breakdown");
    this.breaks = mishaps("breaks", "Cast break");
    this.diversions = mishaps("diversions", "Ladle diverted");
    this.now = schedules.map(({ now }) => now).find(Number.isFinite);
  }

  /** The centre of a lane, in lanes from the top. */
  row(block, lane) {
    return block * (this.names.length + HEADING_LANES) + HEADING_LANES + lane + 0.5;
  }

  /** Pixels from the left of the plot area. */
  x(minute) {
    return ((minute - this.range[0]) / (this.range[1] - this.range[0])) * this.width;
  }

  /** The charge's name, if the visible operation has room for it. */
  label({ charge, start, end }) {
    const { name } = this.instance.charges[charge];
    const [left, right] = [this.x(start), this.x(end)];
    return right > 0 && left < this.width && textWidth(name, 10) + 3 < right - left ? name : "";
  }

  draw() {
    const chart = byId("gantt");
    const margin = { l: this.left, r: 30, t: 8, b: 44, autoexpand: false };
    const height = Math.round(this.lanes * LANE_HEIGHT);
    this.width = chart.clientWidth - margin.l - margin.r;
    const layout = {
      height: height + margin.t + margin.b,
      margin,
      barmode: "overlay",
      showlegend: false,
      dragmode: chart.layout?.dragmode ?? "zoom",
      xaxis: this.timeAxis(),
      yaxis: this.deviceAxis(),
      shapes: this.backdrop(),
      annotations: this.headings(),
    };
    const buttons = ["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"];
    plot(chart, this.traces(), layout, (item) => this.describe(item), buttons);
    byId("route").style.cssText = `left:${margin.l}px; top:${margin.t}px; width:${this.width}px; height:${height}px`;
  }

  timeAxis() {
    const marks =
      this.instance.origin === null
        ? { title: { text: "minutes", standoff: 6 }, tickformat: "~f" }
        : clockTicks(this.instance, this.range, this.width / 85);
    return axis({ range: [...this.range], fixedrange: false, automargin: false, tickangle: 0, ...marks });
  }

  deviceAxis() {
    return axis({
      range: [this.lanes, 0],
      tickvals: this.schedules.flatMap((_, block) => this.names.map((_, lane) => this.row(block, lane))),
      ticktext: this.schedules.flatMap(() => this.names.map((name) => literal(shortened(name)))),
      ticklabelstandoff: 5,
      showgrid: false,
      automargin: false,
    });
  }

  traces() {
    const bars = (items, extent, marker, settings = {}) => ({
      type: "bar",
      orientation: "h",
      y: items.map(({ block, lane }) => this.row(block, lane)),
      base: items.map(({ start }) => start),
      x: items.map(({ start, end }) => end - start),
      customdata: items,
      marker,
      ...extent,
      ...settings,
    });
    const waits = this.operations
      .filter(({ waiting }) => waiting > 0)
      .map((operation) => ({ ...operation, start: operation.start - operation.waiting, end: operation.start }));
    const hatching = { shape: "/", size: 5, fgcolor: "#9aa5b1", bgcolor: "#e4e7eb", solidity: 0.25 };
    const crossing = { shape: "x", size: 6, fgcolor: "white", bgcolor: "#52606d", solidity: 0.25 };
    const colours = this.operations.map(({ charge }) => this.instance.charges[charge].colour);
    return [
      bars(this.downtime, { offset: -0.46, width: 0.92 }, { pattern: hatching }),
      bars(this.breakdowns, { offset: -0.46, width: 0.92 }, { pattern: crossing }, { name: "breakdowns" }),
      bars(waits, STRIP, { color: RED, opacity: 0.8 }),
      bars(this.operations, BAR, { color: colours, line: { color: "white", width: 0.6 } }, {
        name: "operations",
        text: this.operations.map((operation) => literal(this.label(operation))),
        textposition: "inside",
        insidetextanchor: "middle",
        constraintext: "none",
        textangle: 0,
        textfont: { size: 10, color: INK },
      }),
      {
        type: "scatter",
        mode: "markers",
        name: "breaks",
        x: this.breaks.map(({ start, end }) => (start + end) / 2),
        y: this.breaks.map(({ block, lane }) => this.row(block, lane) + BAR_CENTRE),
        customdata: this.breaks,
        marker: { symbol: "x", size: 14, color: RED, line: { color: "white", width: 1 } },
      },
      {
        type: "scatter",
        mode: "markers",
        name: "diversions",
        x: this.diversions.map(({ start }) => start),
        y: this.diversions.map(({ block, lane }) => this.row(block, lane) + STRIP.offset + STRIP.width / 2),
        customdata: this.diversions,
        marker: { symbol: "diamond", size: 11, color: AMBER, line: { color: "white", width: 1 } },
      },
    ];
  }

  /** A band behind every other type of device, a tint over the time before 0, and a line at now. */
  backdrop() {
    const typeOf = this.instance.devices.map(({ type }) => type);
    const banded = [...new Set(typeOf)].filter((_, index) => index % 2 === 0);
    const shapes = this.schedules.flatMap((_, block) =>
      banded.map((type) => {
        const [y0, y1] = [this.row(block, typeOf.indexOf(type) - 0.5), this.row(block, typeOf.lastIndexOf(type) + 0.5)];
        return band({ xref: "paper", x0: 0, x1: 1, y0, y1 });
      }),
    );
    if (this.schedules.some(({ postponement }) => postponement > 0)) {
      shapes.push(band({ yref: "paper", y0: 0, y1: 1, x0: this.whole[0], x1: 0, fillcolor: RED, opacity: 0.08 }));
    }
    if (this.now !== undefined) {
      const line = { color: INK, width: 1.5, dash: "dash" };
      const label = { text: "<b>now</b>", textposition: "end", textangle: 0, xanchor: "left", yanchor: "top" };
      shapes.push({ type: "line", name: "now", yref: "paper", y0: 0, y1: 1, x0: this.now, x1: this.now, line, label });
    }
    return shapes;
  }

  headings() {
    return this.schedules.map(({ policy, waiting, figures = [`waiting ${minutes(waiting)}`] }, block) => ({
      text: `<b>${literal(shortened(policy, 80))}</b>  ·  ${figures.join("  ·  ")}`,
      font: { size: 13, color: POLICY_COLOURS[block] },
      bgcolor: "white",
      showarrow: false,
      xref: "paper",
      x: 0,
      xanchor: "left",
      y: this.row(block, -1),
    }));
  }

  describe({ block, lane, charge, step, start, end, title = "Downtime", late, diverted }) {
    const { instance, names } = this;
    const times = (start, end) => [["Start", moment(instance, start)], ["End", moment(instance, end)]];
    const cause = late === undefined ? [] : [["Late charge", late]];
    if (diverted) return [title, ["Was bound for", names[lane]], ["At", moment(instance, start)], ["Charges", diverted]];
    if (charge === undefined) return [title, ["Device", names[lane]], ...times(start, end), ...cause];
    const { policy, routes } = this.schedules[block];
    const [route, operation] = [routes[charge], routes[charge][step]];
    return [
      `Charge ${instance.charges[charge].name}`,
      ["Cast", instance.charges[charge].cast],
      ["Policy", policy],
      ["Device", `${names[lane]} (step ${step + 1} of ${route.length})`],
      ...times(operation.start, operation.end),
      ["Waiting", `${minutes(operation.waiting)} here, ${minutes(sum(route.map((o) => o.waiting)))} in all`],
      ["Route", route.map((other) => names[other.lane]).join(" → ")],
    ];
  }

  /** Trace a charge in every schedule, or none for -1. A layer above the chart saves redrawing it. */
  trace(charge) {
    const layer = byId("route");
    layer.replaceChildren();
    if (charge < 0) return;
    this.schedules.forEach(({ routes }, block) => {
      const [y, height] = [this.row(block, -0.5) * LANE_HEIGHT, this.names.length * LANE_HEIGHT];
      layer.append(shape("rect", { class: "veil", y, height, width: "100%" }));
      layer.append(...this.routeShapes(routes[charge], block, charge));
    });
  }

  /** Where a charge's route begins and ends in the window, in pixels. */
  extent({ block, charge }) {
    const route = this.schedules[block].routes[charge];
    const { left } = byId("route").getBoundingClientRect();
    return { left: left + this.x(route[0].start), right: left + this.x(route.at(-1).end) };
  }

  *routeShapes(route, block, charge) {
    const y = (lane) => (this.row(block, lane) + BAR_CENTRE) * LANE_HEIGHT;
    const [height, fill] = [BAR.width * LANE_HEIGHT, this.instance.charges[charge].colour];
    for (const [step, { lane, start, end, waiting }] of route.entries()) {
      const [arrival, left, right, level] = [this.x(start - waiting), this.x(start), this.x(end), y(lane)];
      if (step > 0) {
        const before = route[step - 1];
        yield shape("line", { class: "trip", x1: this.x(before.end), y1: y(before.lane), x2: arrival, y2: level });
      }
      if (waiting > 0) yield shape("line", { class: "wait", x1: arrival, y1: level, x2: left, y2: level });
      yield shape("rect", { class: "step", x: left, y: level - height / 2, width: right - left, height, fill });
      yield shape("text", { x: (left + right) / 2, y: level }, this.label({ charge, start, end }));
    }
  }
}
