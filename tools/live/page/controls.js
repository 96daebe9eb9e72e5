// Driving, gains, friction and faults. `send` takes an order to the run.
const KEYS = {
  ArrowLeft: "left", KeyA: "left", ArrowRight: "right", KeyD: "right",
  ArrowUp: "throttle", KeyW: "throttle", ArrowDown: "brake", KeyS: "brake",
};
const KEYED_PEDALS = [0.6, 0.5];
const DEAD_ZONE = 0.06;
const PAD_EVERY_MS = 50;

class Driving {
  constructor(send) {
    Object.assign(this, { send, held: new Set(), steers: false, pedals: false, said: "" });
    addEventListener("keydown", event => {
      if (event.code === "Escape") this.handBack();
      const typing = event.target.matches("input[type=number], select") || event.ctrlKey || event.metaKey || event.altKey;
      if (typing || !KEYS[event.code]) return;
      event.preventDefault();
      this.press(KEYS[event.code], true);
    });
    addEventListener("keyup", event => KEYS[event.code] && this.press(KEYS[event.code], false));
    addEventListener("blur", () => this.handBack());
    byId("hand-back").onclick = () => this.handBack();
    for (const button of document.querySelectorAll("[data-key]")) {
      button.onpointerdown = () => this.press(button.dataset.key, true);
      button.onpointerup = button.onpointerleave = button.onpointercancel = () => this.press(button.dataset.key, false);
    }
    setInterval(() => this.tell(), PAD_EVERY_MS);
  }

  press(key, down) {
    this.held[down ? "add" : "delete"](key);
    document.querySelector(`[data-key=${key}]`).classList.toggle("down", down);
    this.tell();
  }

  handBack() {
    for (const key of [...this.held]) this.press(key, false);
    this.steers = this.pedals = false;
    this.tell();
  }

  // The standard layout: the left stick steers, and the triggers are the pedals.
  gamePad() {
    const pad = document.hasFocus() && [...(navigator.getGamepads?.() ?? [])].find(Boolean);
    const read = value => (Math.abs(value ?? 0) > DEAD_ZONE ? Math.round(value * 100) / 100 : 0);
    return pad ? [-read(pad.axes[0]), read(pad.buttons[7]?.value), read(pad.buttons[6]?.value)] : [0, 0, 0];
  }

  // Wheel and pedals are each taken over when first touched.
  tell() {
    const [stick, ...triggers] = this.gamePad();
    const steer = this.held.has("left") - this.held.has("right") || stick;
    const pedals = ["throttle", "brake"].map((key, index) => (this.held.has(key) ? KEYED_PEDALS[index] : triggers[index]));
    this.steers ||= steer !== 0;
    this.pedals ||= pedals.some(Boolean);
    const reach = Math.min(Math.abs(Number(byId("reach").value)), 900);
    const hands = { do: "drive", steer_deg: this.steers ? steer * reach : null, pedals: this.pedals ? pedals : null };
    const said = this.steers || this.pedals ? JSON.stringify(hands) : "";
    if (said !== this.said) this.send(hands);
    this.said = said;
  }
}

// The keys go back to driving once a number has been entered.
function onNumber(input, take) {
  input.onchange = () => Number.isFinite(input.valueAsNumber) && take(input.valueAsNumber);
  input.onkeydown = event => event.key === "Enter" && input.blur();
}

function offerChanges(about, send) {
  const fill = (id, names) => {
    byId(id).replaceChildren(...names.map(name => new Option(name)));
    byId(id).disabled = !names.length;
  };
  fill("part", Object.keys(about.faults));
  byId("part").onchange = () => about.faults[byId("part").value].forEach((names, index) => fill(["kind", "target"][index], names));
  byId("part").onchange();
  byId("inject").onclick = () => {
    const [part, kind, target] = ["part", "kind", "target"].map(id => byId(id).value || null);
    const [value, duration] = ["size", "lasts"].map(id => (byId(id).value === "" ? null : byId(id).valueAsNumber));
    send({ do: "inject", part, kind, target, value, duration });
  };
  onNumber(byId("mu"), mu => send({ do: "road", mu }));
  onNumber(byId("reach"), () => {});
}

function showFaults(faults, send) {
  const items = faults.map(([fault, label]) => {
    const clear = element("button", { onclick: () => send({ do: "clear", fault }) }, "Clear");
    const item = element("li", { className: "setting" }, element("span", {}, label), clear);
    item.dataset.fault = fault;
    return item;
  });
  byId("faults").replaceChildren(...items);
}

function showGains(gains, send) {
  const note = gains ? "Changes are saved in the run's tuned.toml, a vehicle file." : "To tune, start the run with --xcp.";
  setText(byId("gains-note"), note);
  (gains ?? []).forEach(({ key, unit, meaning, low, high, start, value }, index) => {
    if (!byId("gains").children[index]) {
      const input = element("input", { type: "number", step: "any", name: key });
      const title = `${key}: ${meaning}. From ${low} to ${high} ${unit}`;
      onNumber(input, tuned => send({ do: "tune", key, value: tuned }));
      byId("gains").append(element("label", { className: "setting", title }, element("span", {}, key), input));
    }
    const row = byId("gains").children[index], [tuned, first] = [value, start].map(number => Number(number.toPrecision(6)));
    if (row.lastChild !== document.activeElement) row.lastChild.value = tuned;
    row.classList.toggle("changed", tuned !== first);
  });
}
