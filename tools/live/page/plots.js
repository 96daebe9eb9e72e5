// Scrolling plots. Which signals they show is kept for a reload.
const LINE_TONES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b88400", "#1c2530"];
const USUAL_PLOTS = [
  ["beta", "beta_est"],
  ["yaw_rate", "yaw_rate_ref"],
  ["steer_wheel"],
  WHEELS.map(wheel => `brake_request_${wheel}`),
];
const IN_DEGREES = { rad: "deg", "rad/s": "deg/s" };

class Plots {
  constructor(about, onChange) {
    Object.assign(this, { about, onChange, charts: [], marks: [], range: [0, 1] });
    const stored = JSON.parse(sessionStorage.getItem("plots")) ?? USUAL_PLOTS;
    this.groups = stored.map(names => names.filter(name => Object.hasOwn(about.signals, name)));
    this.offer(byId("add-plot"), "Add a plot", name => this.groups.push([name]));
    this.build();
    addEventListener("resize", () => this.charts.forEach(({ chart }) => chart.setSize(this.size())));
  }

  get names() {
    return this.groups.flat();
  }

  size() {
    const room = innerHeight - byId("plots").offsetTop - 22;
    return { width: byId("plots").clientWidth, height: Math.max(Math.floor(room / this.groups.length) - 33, 110) };
  }

  // Angles are shown in degrees, except a wheel's spin.
  unitOf(name) {
    const unit = this.about.signals[name][0];
    return IN_DEGREES[unit] && !name.startsWith("wheel_speed") ? [IN_DEGREES[unit], DEGREES] : [unit, 1];
  }

  offer(select, label, take) {
    const options = Object.entries(this.about.signals).filter(([name]) => name !== "t");
    select.replaceChildren(new Option(label, ""), ...options.map(([name, [, title]]) => element("option", { title }, name)));
    select.onchange = () => {
      take(select.value);
      select.value = "";
      select.blur();
      this.build();
      this.onChange();
    };
    return select;
  }

  build() {
    this.groups = this.groups.filter(names => names.length);
    sessionStorage.setItem("plots", JSON.stringify(this.groups));
    this.charts.forEach(({ chart }) => chart.destroy());
    byId("plots").replaceChildren();
    this.charts = this.groups.map((names, place) => this.chartOf(names, place === 0));
  }

  chartOf(names, labelled) {
    const toneOf = index => LINE_TONES[index % LINE_TONES.length];
    const keys = names.map((name, index) => {
      const key = element("button", { title: `${this.about.signals[name][1]}. Click to remove it.` }, name);
      key.dataset.signal = name;
      // A fixed width, or the plots would jump whenever a longer number wrapped the line.
      Object.assign(key.style, { color: toneOf(index), width: `${0.82 * (name + this.unitOf(name)[0]).length + 7}ch` });
      key.onclick = () => {
        names.splice(index, 1);
        this.build();
        this.onChange();
      };
      return key;
    });
    const adder = element("select", { ariaLabel: "Add a signal to this plot" });
    this.offer(adder, "+", name => names.includes(name) || names.push(name));
    const holder = element("div", {}, element("div", { className: "key" }, ...keys, adder));
    byId("plots").append(holder);
    const axis = { stroke: TONES.soft, font: "11px system-ui", grid: { stroke: TONES.rule, width: 1 }, ticks: { show: false } };
    // A signal at rest would fill the plot with its noise.
    const range = (_, low, high) => uPlot.rangeNum(Math.min(low ?? 0, (high ?? 0) - 1), Math.max(high ?? 0, (low ?? 0) + 1), 0.1, true);
    const options = {
      ...this.size(),
      padding: [6, 8, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false, range: () => this.range }, y: { range } },
      axes: [{ ...axis, size: 20 }, { ...axis, size: 48, space: 22 }],
      series: [{}, ...names.map((_, index) => ({ stroke: toneOf(index), width: 1, points: { show: false } }))],
      hooks: { draw: [chart => this.drawMarks(chart, labelled)] },
    };
    return { names, keys, chart: new uPlot(options, [[], ...names.map(() => [])], holder) };
  }

  drawMarks(chart, labelled) {
    const { ctx: pen, bbox } = chart, line = 12 * devicePixelRatio;
    pen.save();
    Object.assign(pen, { font: `${11 * devicePixelRatio}px system-ui`, textBaseline: "top" });
    this.marks.forEach(([time, text], index) => {
      if (time < this.range[0] || time > this.range[1]) return;
      const x = chart.valToPos(time, "x", true);
      pen.setLineDash([4, 3]);
      stroke(pen, [[x, bbox.top], [x, bbox.top + bbox.height]], TONES.soft, 1);
      const toLeft = x + pen.measureText(text).width + 6 > bbox.left + bbox.width;
      if (labelled) write(pen, text, x + (toLeft ? -4 : 4), bbox.top + (index % 4) * line, TONES.ink, toLeft ? "right" : "left");
    });
    pen.restore();
  }

  draw(history, end, marks) {
    const span = Number(byId("span").value), last = history.t[end];
    const first = Math.max(history.t.findIndex(time => time >= last - span) - 1, 0);
    Object.assign(this, { marks, range: [Math.max(last - span, 0), Math.max(last, span)] });
    const times = history.t.slice(first, end + 1);
    for (const { names, keys, chart } of this.charts) {
      const lines = names.map((name, index) => {
        const [unit, factor] = this.unitOf(name);
        const values = history[name].slice(first, end + 1).map(value => (Number.isFinite(value) ? value * factor : null));
        const value = values.at(-1), digits = Math.abs(value) >= 100 || Number.isInteger(value) ? 0 : 2;
        setText(keys[index], `${name} ${value === null ? "?" : shown(value, digits)} ${unit}`);
        return values;
      });
      chart.setData([times, ...lines]);
    }
  }
}
