// The car from above, and its state on the stability region. Each draws the rows up to `end` of the history.
const DEGREES = 180 / Math.PI;
const WHEELS = ["fl", "fr", "rl", "rr"];
const TONES = { ink: "#1c2530", soft: "#5b6672", rule: "#e6eaee", blue: "#0072b2", good: "#0a7a48", bad: "#c9401f" };
const VIEW_SIGNALS = [
  ..."t x y heading vx vx_est beta beta_est steer yaw_rate mu_est mode reasons faults".split(" "),
  ..."beta_low beta_high yaw_rate_low yaw_rate_high index_beta index_yaw_rate".split(" "),
  ...["brake_torque", "motor_torque", "brake_request", "motor_request"].flatMap(kind => WHEELS.map(w => `${kind}_${w}`)),
];
const byId = id => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function cleared(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight, ratio = devicePixelRatio;
  const pixels = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== pixels[0] || canvas.height !== pixels[1]) [canvas.width, canvas.height] = pixels;
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  return [pen, width, height];
}

function stroke(pen, points, tone, width) {
  Object.assign(pen, { strokeStyle: tone, lineWidth: width });
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

function write(pen, text, x, y, tone = TONES.soft, textAlign = "center") {
  Object.assign(pen, { fillStyle: tone, textAlign }).fillText(text, x, y);
}

// The car points up, and the road turns under it. Its axes are x forward and y left.
function drawCar(history, about, end) {
  const [pen, width, height] = cleared(byId("car")), car = about.car;
  const now = (...names) => history[names.find(name => history[name])]?.[end] ?? 0;
  const length = car.front_length + car.rear_length, scale = height / (3.4 * length);
  const place = (x, y) => [width / 2 - y * scale, 0.4 * height - x * scale];
  const beta = now("beta", "beta_est");
  if (history.x) {
    const cos = Math.cos(now("heading")), sin = Math.sin(now("heading")), [x0, y0] = [now("x"), now("y")];
    const onRoad = (x, y) => place((x - x0) * cos + (y - y0) * sin, (y - y0) * cos - (x - x0) * sin);
    const far = 4 * length, gap = 2 * length;
    for (let line = -2; line <= 2; line++) {
      const x = (Math.round(x0 / gap) + line) * gap, y = (Math.round(y0 / gap) + line) * gap;
      stroke(pen, [onRoad(x, y0 - far), onRoad(x, y0 + far)], TONES.rule, 1);
      stroke(pen, [onRoad(x0 - far, y), onRoad(x0 + far, y)], TONES.rule, 1);
    }
    const first = Math.max(end - 1000, 0), path = [];
    for (let row = end; row >= first; row -= 3) path.push([history.x[row], history.y[row]]);
    stroke(pen, path.map(point => onRoad(...point)), "#8fbfdc", 3);
    drawMap(pen, path);
  }
  const body = 0.42 * car.track, overhang = 0.24 * length;
  Object.assign(pen, { fillStyle: "#e9eef3", strokeStyle: TONES.soft, lineWidth: 1 });
  pen.beginPath();
  const rounded = [0.7, 0.7, 0.2, 0.2].map(share => share * body * scale);
  pen.roundRect(...place(car.front_length + overhang, body), 2 * body * scale, (length + 2 * overhang) * scale, rounded);
  pen.fill();
  pen.stroke();
  WHEELS.forEach((wheel, index) => {
    const side = index % 2 ? -1 : 1, x = index < 2 ? car.front_length : -car.rear_length, y = (side * car.track) / 2;
    const steer = index < 2 ? now("steer") : 0, radius = car.wheel_radius;
    const ends = [1, -1].map(sign => place(x + sign * radius * Math.cos(steer), y + sign * radius * Math.sin(steer)));
    stroke(pen, ends, TONES.ink, 0.7 * radius * scale);
    const applied = kind => now(`${kind}_torque_${wheel}`, `${kind}_request_${wheel}`);
    const torque = applied("motor") - applied("brake"), tone = torque < -0.5 ? TONES.bad : TONES.good;
    const bar = 0.45 * length * Math.max(Math.min(torque / about.wheel_grip, 1), -1), beside = y + 1.2 * side * radius;
    stroke(pen, [place(x, beside), place(x + bar, beside)], tone, 7);
    write(pen, `${Math.round(torque) + 0} N m`, ...place(x, beside + side * radius), tone, side > 0 ? "right" : "left");
  });
  const along = (distance, turn = 0) => place(distance * Math.cos(beta + turn), distance * Math.sin(beta + turn));
  stroke(pen, [place(0, 0), along(1.2 * length)], TONES.blue, 2);
  stroke(pen, [along(1.08 * length, 0.06), along(1.2 * length), along(1.08 * length, -0.06)], TONES.blue, 2);
  if (!about.simulated) write(pen, "Estimates, and the controller's requests", width / 2, height - 8);
  setText(byId("motion"), `${(3.6 * now("vx", "vx_est")).toFixed(0)} km/h, sideslip ${shown(beta * DEGREES, 1)}°`);
}

function shown(value, digits) {
  return (Math.round(value * 10 ** digits) / 10 ** digits + 0).toFixed(digits);
}

// The last ten seconds of the path, in a corner.
function drawMap(pen, path) {
  const size = 64, [xs, ys] = [0, 1].map(axis => path.map(point => point[axis]));
  const [[x, across], [y, along]] = [xs, ys].map(values => {
    const low = Math.min(...values), high = Math.max(...values);
    return [(low + high) / 2, high - low];
  });
  const scale = (size - 10) / Math.max(across, along, 10);
  const points = path.map(point => [size / 2 - (point[1] - y) * scale, 4 + size / 2 - (point[0] - x) * scale]);
  Object.assign(pen, { fillStyle: "#f3f6f9" }).fillRect(0, 4, size, size);
  stroke(pen, points, TONES.blue, 1.5);
  Object.assign(pen, { fillStyle: TONES.ink }).fillRect(points[0][0] - 2, points[0][1] - 2, 4, 4);
}

// An ECU does not send its bounds, and a real car shows no true state. Each gets the nearest picture that it can.
function regionOf(history, about, end) {
  const now = name => history[name][end];
  if (!history.beta) {
    const axes = ["index of sideslip", "index of yaw rate"];
    return { title: "Stability indices", x: history.index_beta, y: history.index_yaw_rate, box: [0, 1, 0, 1], unit: 1, axes };
  }
  const plane = { x: history.beta, y: history.yaw_rate, unit: DEGREES, axes: ["sideslip, deg", "yaw rate, deg/s"] };
  if (history.beta_low) {
    return { ...plane, title: "Stability region", box: ["beta_low", "beta_high", "yaw_rate_low", "yaw_rate_high"].map(now) };
  }
  const limits = about.friction_limits, grip = limits.gravity * (history.mu_est ? now("mu_est") : 1);
  const beta = Math.atan(limits.sideslip_per_ay * grip), turn = grip / Math.max(now("vx"), limits.least_speed);
  return { ...plane, title: "Friction limits", box: [-beta, beta, -turn, turn] };
}

function drawRegion(history, about, end) {
  const [pen, width, height] = cleared(byId("region")), { title, x, y, box, unit, axes } = regionOf(history, about, end);
  setText(byId("region-title"), title);
  const first = Math.max(end - 300, 0);
  const [reachX, reachY] = [[x, box.slice(0, 2)], [y, box.slice(2)]].map(([values, bounds]) => {
    const most = 1.15 * unit * Math.max(...[...bounds, ...values.slice(first, end + 1)].map(Math.abs));
    return [2, 4, 10, 16, 30, 40, 60, 100, 200].find(reach => reach >= most) ?? 400;
  });
  const left = 34, top = 20, right = width - 12, bottom = height - 30;
  const share = (value, reach) => (unit === 1 ? value / reach : 0.5 + (value * unit) / reach / 2);
  const place = (a, b) => [left + share(a, reachX) * (right - left), bottom - share(b, reachY) * (bottom - top)];
  const [x0, y0] = place(box[0], box[3]), [x1, y1] = place(box[1], box[2]);
  Object.assign(pen, { fillStyle: "#e2f3ea" }).fillRect(x0, y0, x1 - x0, y1 - y0);
  for (const tick of unit === 1 ? [0, 0.5, 1] : [-1, -0.5, 0, 0.5, 1]) {
    const [a, b] = place((tick * reachX) / unit, (tick * reachY) / unit);
    stroke(pen, [[a, top], [a, bottom]], "#0000001a", 1);
    stroke(pen, [[left, b], [right, b]], "#0000001a", 1);
    write(pen, tick * reachX, a, bottom + 9);
    write(pen, tick * reachY, left - 5, b, TONES.soft, "right");
  }
  write(pen, axes[0], (left + right) / 2, height - 7);
  write(pen, axes[1], left, 9, TONES.soft, "left");
  stroke(pen, x.slice(first, end + 1).map((value, row) => place(value, y[first + row])), TONES.blue, 1.5);
  const inside = x[end] >= box[0] && x[end] <= box[1] && y[end] >= box[2] && y[end] <= box[3];
  pen.beginPath();
  pen.arc(...place(x[end], y[end]), 5, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: inside ? TONES.good : TONES.bad }).fill();
}
