// The link to the run. The page asks for news, and asks again when it has them.
const KEPT_ROWS = 6000;
const FRAME_MS = 25; // drawing more often would take the processor from the run
const facts = { marks: [] };
const socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
let rows = {}, held = null, after = 0, version = 0, asked = "", plots = null, driving = null, drawing = false, drawnAt = 0;

function send(order) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(order));
}

// Another choice of signals starts again from the oldest row that the run has kept.
function pull() {
  const names = [...new Set([...VIEW_SIGNALS, ...(plots?.names ?? [])])];
  if (asked !== String(names)) [asked, after] = [String(names), 0];
  send({ do: "pull", after, version, names });
}

function take(buffer) {
  const size = new DataView(buffer).getUint32(0, true);
  const head = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 8, size)));
  const count = head.end - head.first;
  if (after === 0 || head.first !== after) rows = {};
  head.names.forEach((name, index) => {
    const column = (rows[name] ??= []);
    column.push(...new Float64Array(buffer, 8 + size + 8 * index * count, count));
    if (column.length > 1.2 * KEPT_ROWS) column.splice(0, column.length - KEPT_ROWS);
  });
  [after, version] = [head.end, head.version];
  Object.assign(facts, head.facts);
  for (const [name, fact] of Object.entries(head.facts)) SHOW[name]?.(fact);
  if (count || Object.keys(head.facts).length) redraw();
  pull();
}

function banner(id, text) {
  Object.assign(byId(id), { textContent: text, hidden: !text });
}

const SHOW = {
  about(about) {
    document.title = `${about.title} - Yawline`;
    setText(byId("title"), about.title);
    setText(byId("subtitle"), about.subtitle);
    byId("stop").hidden = !about.may_stop;
    document.querySelectorAll(".simulated").forEach(part => (part.hidden = !about.simulated));
    plots = new Plots(about, () => {
      byId("hold").checked = false;
      held = null;
    });
    if (about.simulated) {
      driving = new Driving(send);
      offerChanges(about, send);
    }
  },
  driving(isDriven) {
    setText(byId("driver"), isDriven ? "by hand" : "by the scenario");
    if (!isDriven) driving?.handBack();
  },
  timing(timing) {
    const spread = figures => figures && `${shown(figures.p50, 0)} / ${shown(figures.p99, 0)} µs`;
    const figures = {
      "Latency, 50 / 99 %": spread(timing.latency_us),
      Jitter: spread(timing.jitter_us),
      Overruns: Object.entries(timing.overruns).map(entry => entry.join(" ")).join(", "),
      "Bus load": timing.load !== null && `${shown(100 * timing.load, 0)} %`,
    };
    const entries = Object.entries(figures).filter(([, text]) => text);
    byId("timing").replaceChildren(...entries.map(([name, text]) => element("div", {}, element("dt", {}, name), element("dd", {}, text))));
  },
  ended(text) {
    banner("notice", "");
    banner("ended", `The run has ended. ${text}`);
    document.querySelectorAll(".needs-run").forEach(part => (part.disabled = true));
  },
  notice(text) {
    banner("notice", text);
    if (text) byId("mu").value = facts.mu;
  },
  mu: mu => (byId("mu").value = mu),
  gains: gains => showGains(gains, send),
  faults: faults => showFaults(faults, send),
};

function showStatus(about, end) {
  const hasBit = (bits, bit) => Math.floor(bits / bit) % 2 === 1;
  const mode = about.modes[rows.mode?.[end]] ?? "no status";
  const reasons = about.reasons.filter(([bit]) => hasBit(rows.reasons?.[end], bit)).map(([, words]) => words);
  setText(byId("mode"), mode);
  byId("mode").className = mode;
  setText(byId("reasons"), reasons.join("; "));
  for (const item of byId("faults").children) item.classList.toggle("on", hasBit(rows.faults?.[end], 2 ** item.dataset.fault));
}

function redraw() {
  if (drawing) return;
  drawing = true;
  requestAnimationFrame(time => {
    drawing = false;
    if (time - drawnAt < FRAME_MS) return redraw();
    drawnAt = time;
    const history = held ?? rows, end = (history.t?.length ?? 0) - 1;
    if (!plots || end < 0 || !rows.t?.length || !plots.names.every(name => history[name])) return;
    showStatus(facts.about, rows.t.length - 1);
    drawCar(history, facts.about, end);
    drawRegion(history, facts.about, end);
    plots.draw(history, end, facts.marks);
    document.body.dataset.time = history.t[end];
  });
}

socket.binaryType = "arraybuffer";
socket.onopen = pull;
socket.onmessage = event => take(event.data);
socket.onclose = () => SHOW.ended(facts.ended ?? "Or the link to it is lost: reload to try again.");
byId("stop").onclick = () => send({ do: "stop" });
byId("notice").onclick = () => banner("notice", "");
byId("hold").onchange = () => {
  held = byId("hold").checked ? structuredClone(rows) : null;
  redraw();
};
byId("span").onchange = () => {
  byId("span").blur();
  redraw();
};
addEventListener("resize", redraw);
