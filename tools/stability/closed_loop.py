"""The closed-loop region: the states just after the largest pulses from which the whole car recovers (Zebito 3.3).

A pulse is a side force and a yaw moment together. Its size is bisected along each of 16 mixtures of the two, on the
full plant with its sensors, estimator and actuators.
"""

import math
from dataclasses import dataclass

import numpy as np

from yawline.hil.metrics import SPIN_DEG, Signals
from yawline.hil.offline import Simulation
from yawline.hil.scenario import Run, resolve
from yawline.plant.handling.axles import Floats
from yawline.plant.handling.steady import most_ay
from yawline.plant.road import Pulse
from yawline.tools.stability.region_map import Progress
from yawline.tools.stability.subject import Subject

DIRECTIONS = 16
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

    @property
    def area(self) -> float:
        """In rad^2/s."""
        return abs(float(self.beta @ np.roll(self.yaw_rate, 1) - self.yaw_rate @ np.roll(self.beta, 1))) / 2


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
    if _after_pulse(run, start, 0.0, 0.0) is None:
        return None

    # Twice the pulses that outdo the tyres, and then leave a spin's sideslip or twice the yaw rate that they can hold.
    car, ay = subject.car, most_ay(subject.at())
    most_force = 2 * car.mass * (ay + subject.speed * math.radians(SPIN_DEG) / PULSE)
    most_moment = 2 * ay * (car.mass * car.wheelbase / 2 + 2 * car.yaw_inertia / (subject.speed * PULSE))
    tried = DIRECTIONS if steer else DIRECTIONS // 2  # driving straight, the other half is the mirror image
    rows = []
    for direction in range(tried):
        angle = 2 * math.pi * direction / DIRECTIONS
        rows.append(_largest(run, start, most_force * math.cos(angle), most_moment * math.sin(angle)))
        progress(f"Pulses{', turning' if steer else ''}{f', law {law}' if law else ''}", direction + 1, tried)
    found = np.array(rows)
    return PulseRegion(*(found if steer else np.vstack([found, -found])).T)


def _largest(run: Run, start: float, force: float, moment: float) -> tuple[float, ...]:
    size, best = 0.0, None
    for halving in range(1, HALVINGS + 1):
        trial = size + 0.5**halving
        if state := _after_pulse(run, start, trial * force, trial * moment):
            size, best = trial, state
    return size * force, size * moment, *(best or _after_pulse(run, start, 0.0, 0.0) or (0.0, 0.0))


def _after_pulse(run: Run, start: float, force: float, moment: float) -> tuple[float, float] | None:
    """Sideslip and yaw rate at the end of the pulse, if the car then returns to its motion before it."""
    pulse = Pulse(start=start, duration=PULSE, side_force=force, yaw_moment=moment)
    simulation, step = Simulation(run.model_copy(update={"pulses": [pulse]})), run.controller.step
    before = simulation.advance(round(start / step))[-1]
    after = simulation.advance(round(PULSE / step) + 1)[-1]
    for _ in range(round(PATIENCE / CALM_TIME)):
        rows = simulation.advance(round(CALM_TIME / step))
        if not np.abs(rows["beta"]).max() <= math.radians(SPIN_DEG):
            break
        if _is_calm(rows, before):
            return float(after["beta"]), float(after["yaw_rate"])
    return None


def _is_calm(rows: Signals, before: Signals) -> bool:
    bands = {"beta": CALM_BETA, "yaw_rate": CALM_YAW_RATE, "path_error": CALM_PATH}
    return all(np.abs(rows[name] - before[name]).max() < band for name, band in bands.items())
