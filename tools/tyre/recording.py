"""The signals that the tyre tools need from a log: checked, cut to forward driving, and filtered alike."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from yawline.dbc.routes import Dbc, Map
from yawline.dbc.signals import WHEEL_NAMES
from yawline.hil.judging.metrics import rms
from yawline.hil.setup.car_model import car_model
from yawline.numerics.errors import InputError
from yawline.plant.chassis.dynamics import RACK_DAMPING
from yawline.plant.vehicle import Vehicle
from yawline.tools.logs.log import Findings, Floats, Log
from yawline.tools.logs.physics import PhysicsCheck
from yawline.tools.logs.reader import read_log
from yawline.tools.tyre.series import CUTOFF, STEP, Flags, delayed, quick_part, smooth, spans

MAX_TICKS = 360_000  # an hour
LEAST_SPEED = 3.0  # m/s
SHORTEST_STRETCH = 1.5  # s
LEAST_PRESENCE = 0.8  # share of the rows in which an optional signal has to be fresh
STRAIGHT, SHORTEST_STRAIGHT = 0.3, 0.7  # m/s^2; s


@dataclasses.dataclass(frozen=True)
class Recording:
    """A row each `STEP`. Signals by wheel have a column for each of FL, FR, RL, RR."""

    source: Path
    t: Floats
    starts: Flags
    steer: Floats
    steer_yields: bool  # it is measured at the steering wheel, so the steering's compliance is still to be taken off
    vx: Floats
    vy: Floats
    ax: Floats
    ay: Floats
    yaw_rate: Floats
    roll_rate: Floats | None
    wheel_speed: Floats | None
    brake_torque: Floats | None
    motor_torque: Floats | None
    crossover: float  # Hz; above it the inertial sensors give vy with less noise than its own sensor does
    suspicions: list[str]  # signs and units that look wrong
    notes: list[str]

    def refusal(self, reason: str) -> InputError:
        return InputError(" ".join([f"{self.source}: {reason}", *self.suspicions]))

    def in_step(self, skew: float) -> "Recording":
        """With vy `skew` seconds ahead of the other signals, whichever came late is moved earlier."""
        late = ["vy"] if skew < 0 else [name for name in _SIGNALS if name != "vy" and getattr(self, name) is not None]
        moved: dict[str, Any] = {name: delayed(getattr(self, name), self.starts, -abs(skew)) for name in late}
        return dataclasses.replace(self, **moved)


_SIGNALS = ("steer", "vx", "vy", "ax", "ay", "yaw_rate", "roll_rate", "wheel_speed", "brake_torque", "motor_torque")


def read_recording(path: Path, vehicle: Vehicle, signal_map: Map = None, dbc: Dbc = None) -> Recording:
    findings, radius = Findings(), vehicle.wheels.radius
    log = read_log(
        path, STEP, signal_map=signal_map, dbc=dbc, wheel_radius=radius, findings=findings, max_ticks=MAX_TICKS
    )
    signals = _needed(path, log, vehicle)
    usable = np.isfinite(np.column_stack(list(signals.values()))).all(axis=1) & (signals["vx"] > LEAST_SPEED)
    for name, values in _optional(log).items():
        fresh = np.isfinite(values).reshape(len(values), -1).all(axis=1)
        if (fresh & usable).sum() >= LEAST_PRESENCE * usable.sum():
            signals[name], usable = values, usable & fresh
        else:
            findings.notes.append(f"{name} is missing from too many rows, and was not used.")

    kept = [rows for rows in spans(usable, log.starts) if rows.stop - rows.start >= SHORTEST_STRETCH / STEP]
    if not kept:
        raise InputError(
            f"{path}: the car never drives forwards above {LEAST_SPEED:g} m/s for {SHORTEST_STRETCH:g} s with every "
            "needed signal present. Check vx, and that no column is empty."
        )
    rows = np.concatenate([np.arange(span.start, span.stop) for span in kept])
    starts = np.isin(rows, [span.start for span in kept])
    if left_out := len(log.t) - len(rows):
        findings.notes.append(f"{left_out * STEP:.1f} s were left out: too slow, too short, or a signal was missing.")
    filtered = {name: smooth(values[rows], starts) for name, values in signals.items()}
    _remove_offsets(filtered, starts, vehicle, findings)
    at_the_wheel = "steer" not in log.inputs
    rack_delay = RACK_DAMPING / (np.pi * vehicle.steering.frequency) if at_the_wheel else 0.0
    physics = PhysicsCheck(car_model(vehicle), STEP)
    physics.add(log)
    diagnosis = physics.diagnose()
    return Recording(
        source=path,
        t=np.round(log.t[rows], 9),
        starts=starts,
        steer=delayed(filtered["steer"], starts, rack_delay),
        steer_yields=at_the_wheel,
        vx=np.maximum(filtered["vx"], LEAST_SPEED),
        vy=filtered["vy"],
        ax=filtered["ax"],
        ay=filtered["ay"],
        yaw_rate=filtered["yaw_rate"],
        roll_rate=filtered.get("roll_rate"),
        wheel_speed=filtered.get("wheel_speed"),
        brake_torque=filtered.get("brake_torque"),
        motor_torque=filtered.get("motor_torque"),
        crossover=_crossover({name: signals[name][rows] for name in ("vx", "vy", "ay", "yaw_rate")}, starts),
        suspicions=diagnosis.problems,
        notes=findings.notes + diagnosis.notes,
    )


def _remove_offsets(signals: dict[str, Floats], starts: Flags, vehicle: Vehicle, findings: Findings) -> None:
    """Where steering, gyro and accelerometer all say that the car runs straight, ay and yaw rate are zero."""
    vx = signals["vx"]
    witnesses = [signals["ay"], vx * signals["yaw_rate"], vx**2 * signals["steer"] / vehicle.body.wheelbase]
    straight = abs(smooth(np.column_stack(witnesses), starts, 2.0)).max(axis=1) < STRAIGHT
    edge = round(SHORTEST_STRAIGHT / 2 / STEP)  # the next turn has begun by then
    long = [span for span in spans(straight, starts) if span.stop - span.start >= SHORTEST_STRAIGHT / STEP]
    if long:
        rows = np.concatenate([np.arange(span.start, span.stop - edge) for span in long])
        ay, yaw_rate = (float(np.median(signals[name][rows])) for name in ("ay", "yaw_rate"))
        signals["ay"], signals["yaw_rate"] = signals["ay"] - ay, signals["yaw_rate"] - yaw_rate
        findings.notes.append(f"Straight running showed offsets of {ay:.3f} m/s^2 in ay and {yaw_rate:.4f} rad/s.")


def _crossover(raw: dict[str, Floats], starts: Flags) -> float:
    """The noise of an integral falls with frequency, and that of a measured vy does not."""
    vy_rate = raw["ay"] - raw["vx"] * raw["yaw_rate"]
    inertial, measured = (rms(quick_part(values, starts, 2 * CUTOFF)) for values in (vy_rate, raw["vy"]))
    return inertial / (2 * np.pi * measured + 1e-9)


def _needed(path: Path, log: Log, vehicle: Vehicle) -> dict[str, Floats]:
    found = log.inputs | log.reference
    if "vx_true" in found:
        found["vx"] = found["vx_true"]
    if "steer" not in found and "steer_wheel" in found:
        found["steer"] = found["steer_wheel"] / vehicle.steering.ratio
    if "vy" not in found and "beta" in found:
        found["vy"] = found.get("vx", np.nan) * np.tan(found["beta"])
    wording = {"steer": "steer or steer_wheel", "vy": "vy or beta (measured: an estimate rests on a tyre model)"}
    names = ("steer", "vx", "vy", "ax", "ay", "yaw_rate")
    if missing := [wording.get(name, name) for name in names if not np.isfinite(found.get(name, np.nan)).any()]:
        raise InputError(f"{path}: the log lacks {'; '.join(missing)}. Name the columns so, or map them with --map.")
    return {name: found[name] for name in names}


def _optional(log: Log) -> dict[str, Floats]:
    """A car may have motors, or logged brakes, at only some of its wheels."""
    found = {name: log.inputs[name] for name in ("roll_rate",) if name in log.inputs}
    for kind, enough in (("wheel_speed", all), ("brake_torque", any), ("motor_torque", any)):
        names = [f"{kind}_{wheel}" for wheel in WHEEL_NAMES]
        if enough(name in log.inputs for name in names):
            found[kind] = np.column_stack([log.inputs.get(name, np.zeros_like(log.t)) for name in names])
    return found
