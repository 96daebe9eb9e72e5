"""The closed-loop region: the states just after the largest pulses from which the whole car recovers (Zebito 3.3).

A pulse is a side force and a yaw moment together. Its size is bisected along each of 16 mixtures of the two, on the
full plant with its sensors, estimator and actuators.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yawline.controller.supervisor.modes import Mode
from yawline.hil.judging.metrics import SPIN_DEG
from yawline.hil.offline import Simulation
from yawline.hil.recording.columns import Signals
from yawline.hil.scenario import Run, resolve
from yawline.plant.handling.axles import Floats
from yawline.plant.handling.steady import most_ay
from yawline.plant.road.surroundings import Pulse
from yawline.tools.stability.region_map import Progress
from yawline.tools.stability.subject import Subject

DIRECTIONS = 16
MOMENT_BIAS = 3.0  # crowds the directions around the pure moment, where the laws differ
HALVINGS = 7
PULSE = 0.2  # s
PATIENCE = 10.0  # s
CALM_TIME = 1.0  # s for which the car has to be back
CALM_BETA = 0.005  # rad
CALM_YAW_RATE = 0.02  # rad/s
CALM_PATH = 0.2  # m


@dataclass(frozen=True)
class PulseRegion:
    """A row for each direction: the largest pulse that was recovered, and the state that it left."""

    side_force: Floats
    yaw_moment: Floats
    beta: Floats
    yaw_rate: Floats
    switched_off: Floats  # 1 where the smallest pulse that was not recovered had switched the controller off

    @property
    def area(self) -> float:
        """In rad^2/s."""
        return abs(float(self.beta @ np.roll(self.yaw_rate, 1) - self.yaw_rate @ np.roll(self.beta, 1))) / 2


class _Trial(NamedTuple):
    """Sideslip and yaw rate are those at the end of the pulse."""

    beta: float
    yaw_rate: float
    recovered: bool
    switched_off: bool


def pulse_region(subject: Subject, steer: float, law: str | None, progress: Progress) -> PulseRegion | None:
    """With the steering wheel held, unless the subject's run has a driver who follows a path.

    `law` replaces the subject's own. None if the car does not even settle without a pulse.
    """
    changes: dict[str, object] = {"start.speed": subject.speed} | ({} if law is None else {"controller.law": law})
    if steer:
        angle = float(subject.wheel_deg(steer))
        changes["driver.steering"] = {"kind": "ramp", "amplitude_deg": angle, "rate_deg": max(abs(angle) / 2, 0.01)}
    run = resolve(subject.run, None, changes)
    start = 6.0 if steer else 1.0
    unpushed = _after_pulse(run, start, 0.0, 0.0)
    if not unpushed.recovered:
        return None

    # Twice the pulses that outdo the tyres, and then leave a spin's sideslip or twice the yaw rate that they can hold.
    car, ay = subject.car, most_ay(subject.at())
    most_force = 2 * car.mass * (ay + subject.speed * math.radians(SPIN_DEG) / PULSE)
    most_moment = 2 * ay * (car.mass * car.wheelbase / 2 + 2 * car.yaw_inertia / (subject.speed * PULSE))
    tried = DIRECTIONS if steer else DIRECTIONS // 2  # driving straight, the other half is the mirror image
    rows = []
    for direction in range(tried):
        even = 2 * math.pi * direction / DIRECTIONS
        angle = math.atan2(MOMENT_BIAS * math.sin(even), math.cos(even))
        rows.append(_largest(run, start, unpushed, most_force * math.cos(angle), most_moment * math.sin(angle)))
        progress(f"Pulses{', turning' if steer else ''}{f', law {law}' if law else ''}", direction + 1, tried)
    found = np.array(rows)
    return PulseRegion(*(found if steer else np.vstack([found, found * [-1, -1, -1, -1, 1]])).T)


def _largest(run: Run, start: float, best: _Trial, force: float, moment: float) -> tuple[float, ...]:
    size, switched_off = 0.0, False
    for halving in range(1, HALVINGS + 1):
        larger = size + 0.5**halving
        trial = _after_pulse(run, start, larger * force, larger * moment)
        if trial.recovered:
            size, best = larger, trial
        else:
            switched_off = trial.switched_off
    return size * force, size * moment, best.beta, best.yaw_rate, switched_off


def _after_pulse(run: Run, start: float, force: float, moment: float) -> _Trial:
    """The car has recovered when it is back in its motion before the pulse."""
    pulse = Pulse(start=start, duration=PULSE, side_force=force, yaw_moment=moment)
    simulation, step = Simulation(run.model_copy(update={"pulses": [pulse]})), run.controller.step
    before = simulation.advance(round(start / step))[-1]
    after = simulation.advance(round(PULSE / step) + 1)[-1]
    recovered = switched_off = False
    for second in range(round(PATIENCE / CALM_TIME)):
        rows = simulation.advance(round(CALM_TIME / step))
        spun = ~(np.abs(rows["beta"]) <= math.radians(SPIN_DEG))
        switched_off |= second == 0 and bool(np.any((rows["mode"] == Mode.OFF) & (spun.cumsum() == 0)))
        recovered = not spun.any() and _is_calm(rows, before)
        if recovered or spun.any():
            break
    return _Trial(float(after["beta"]), float(after["yaw_rate"]), recovered, switched_off)


def _is_calm(rows: Signals, before: Signals) -> bool:
    bands = {"beta": CALM_BETA, "yaw_rate": CALM_YAW_RATE, "path_error": CALM_PATH}
    return all(np.abs(rows[name] - before[name]).max() < band for name, band in bands.items())
