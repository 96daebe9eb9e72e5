const AXIS = { gridcolor: "#eceff2", zerolinecolor: "#c5ccd3", automargin: true, hoverformat: ".5~g", exponentformat: "power", minorloglabels: "complete", title: { standoff: 8 } };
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

function zoomTogether(plots) {
  let following = false;
  for (const plot of plots) {
    plot.on("plotly_relayout", async (change) => {
      if (following || !Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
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
    // Let the browser show the verdict and the plots so far.
    await new Promise((resume) => setTimeout(resume));
  }
  zoomTogether(plots);
  document.body.dataset.drawn = "";
}

drawAll();
