const AXIS = { gridcolor: "#eceff2", zerolinecolor: "#c5ccd3", automargin: true, hoverformat: ".5~g", exponentformat: "power", title: { standoff: 8 } };
const TEMPLATE = {
  layout: {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2530" },
    margin: { l: 60, r: 12, t: 28, b: 44 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    modebar: { orientation: "v" },
    hoverlabel: { namelength: -1 },
    xaxis: AXIS,
    yaxis: AXIS,
  },
};
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "resetScale2d", "toImage"]] };

const LABEL_PIXELS = { xaxis: 52, yaxis: 20 };

// Plotly's own labels on a logarithmic axis print over each other, so take the densest set that has room.
function logTicks([low, high], most) {
  const least = (high - low) / most;
  const between = (from, to, step) => Array.from({ length: Math.max(Math.floor(to / step) - Math.ceil(from / step) + 1, 0) }, (_, n) => (Math.ceil(from / step) + n) * step);
  if (least > 0.3) return between(low, high, Math.ceil(least)).map((power) => 10 ** power);
  if (high - low > 0.8) {
    const ticks = between(low - 1, high, 1).flatMap((power) => [1, 2, 5].map((digit) => digit * 10 ** power));
    return ticks.filter((tick) => tick >= 10 ** low && tick <= 10 ** high);
  }
  const step = 10 ** high * (1 - 10 ** -least);
  const decade = 10 ** Math.floor(Math.log10(step));
  return between(10 ** low, 10 ** high, decade * [1, 2, 5, 10].find((digit) => digit * decade >= step));
}

function labelLogAxes(plot) {
  const update = {};
  for (const [name, pixels] of Object.entries(LABEL_PIXELS)) {
    const axis = plot.layout[name];
    if (axis.type !== "log") continue;
    const length = name === "xaxis" ? plot.clientWidth - 90 : plot.clientHeight - 110;
    const ticks = logTicks(axis.range, Math.max(length / pixels, 2));
    update[`${name}.tickvals`] = ticks;
    update[`${name}.ticktext`] = ticks.map((tick) => Number(tick.toPrecision(6))).map((tick) => (tick >= 1e6 || tick < 1e-4 ? tick.toExponential() : String(tick)));
  }
  return Object.keys(update).length ? Plotly.relayout(plot, update) : null;
}

function zoomTogether(plots) {
  let following = false;
  for (const plot of plots) {
    plot.on("plotly_relayout", async (change) => {
      const keys = Object.keys(change).filter((key) => !key.includes(".tick"));
      if (keys.length) labelLogAxes(plot);
      if (following || !keys.some((key) => key.startsWith("xaxis."))) return;
      following = true;
      const axis = plot.layout.xaxis;
      const update = axis.autorange ? { "xaxis.autorange": true } : { "xaxis.range": [...axis.range] };
      const alike = (other) => other !== plot && other.layout.xaxis.title.text === axis.title.text && other.layout.xaxis.type === axis.type;
      await Promise.all(plots.filter(alike).map((other) => Plotly.relayout(other, update)));
      following = false;
    });
  }
}

async function drawAll() {
  const plots = [...document.querySelectorAll(".plot")];
  for (const plot of plots) {
    const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
    await Plotly.newPlot(plot, data, { ...layout, template: TEMPLATE }, CONFIG);
    await labelLogAxes(plot);
    // Let the browser show the verdict and the plots so far.
    await new Promise((resume) => setTimeout(resume));
  }
  zoomTogether(plots);
  document.body.dataset.drawn = "";
}

drawAll();
