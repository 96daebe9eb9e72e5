"""What only a campaign measures: differences from a second run, reactions to a fault, and the ESC test's figures."""

import functools
import json
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from yawline.hil.judging.fault_events import delay_ms, fault_events
from yawline.hil.judging.metrics import METRICS, MOVING, SPIN_DEG, Metrics, longest_spell, spun
from yawline.hil.judging.sine_with_dwell import assess
from yawline.hil.offline import simulate
from yawline.hil.recording.columns import Signals, columns_of, is_request, tipped
from yawline.hil.results.speed_search import nominal_speed, search_speed
from yawline.hil.results.twin import has_twin, twin
from yawline.hil.scenario import Run
from yawline.plant.hardware.settings import Sensors

DEVIATION_TIME = 1.0  # s after a fault begins
KEPT_BRAKING = 0.5  # of the deceleration
SLOWING = 0.5  # m/s^2
LEARNING_TIME = 10.0  # s


@dataclass(frozen=True)
class Trial:
    run: Run
    signals: Signals

    @functools.cached_property
    def uncontrolled(self) -> Signals:
        """It costs as much as the run, so a measure asks for it only where it can matter."""
        return simulate(twin(self.run)) if has_twin(self.run) else self.signals

    @property
    def intervened(self) -> bool:
        return any(self.signals[name].any() for name in columns_of(self.signals) if is_request(name))


@dataclass(frozen=True)
class Measure:
    """`source` gives several measures at once, and leaves out those that do not apply."""

    unit: str
    meaning: str
    source: Callable[[Trial], Metrics]


def take_measures(names: Collection[str], run: Run, signals: Signals) -> Metrics:
    """These measures, and those that come with them."""
    sources = dict.fromkeys(measure.source for name, measure in MEASURES.items() if name in names)
    trial = Trial(run, signals)
    found = {name: value for source in sources for name, value in source(trial).items() if value is not None}
    return {name: value if np.isfinite(value) else None for name, value in found.items()}


def _spun_by_control(trial: Trial) -> Metrics:
    return {"avoidable_spin": float(spun(trial.signals) and not spun(trial.uncontrolled))}


def _tipped_by_control(trial: Trial) -> Metrics:
    return {"avoidable_tip": float(tipped(trial.signals)[-1] and not tipped(trial.uncontrolled)[-1])}


def _harm(trial: Trial) -> Metrics:
    """Once the uncontrolled car spins, nothing is worse."""
    if not trial.intervened:
        return {"sideslip_added_deg": 0.0}
    peaks = (METRICS["peak_beta_deg"].of(signals, trial.run) for signals in (trial.signals, trial.uncontrolled))
    with_law, without = (min(peak or 0.0, SPIN_DEG) for peak in peaks)
    return {"sideslip_added_deg": with_law - without}


def _braking_lost(trial: Trial) -> Metrics:
    """Both cars have the fault, so only what the controller takes away counts."""
    if not (trial.intervened and trial.signals["brake_pedal"].any()):
        return {"braking_lost_ms": 0.0}
    ours, free = trial.signals[: len(trial.uncontrolled)], trial.uncontrolled[: len(trial.signals)]
    braking = (ours["brake_pedal"] > 0.0) & (free["ax"] < -SLOWING) & (np.minimum(ours["vx"], free["vx"]) > MOVING)
    return {"braking_lost_ms": 1e3 * longest_spell(ours, braking & (ours["ax"] > KEPT_BRAKING * free["ax"]))}


def _against_clean_sensors(trial: Trial) -> Metrics:
    signals = trial.signals
    late_spin = spun(signals) and not spun(signals[signals["t"] < LEARNING_TIME])
    clean = trial.run.model_copy(update={"sensors": Sensors.model_validate({})})
    return {"spin_by_sensors": float(late_spin and not spun(simulate(clean)))}


def _against_fault_free(trial: Trial) -> Metrics:
    run, signals = trial.run, trial.signals
    begun = [event for event in fault_events(signals, run.faults) if event["start"] is not None]
    if not begun:
        return {}
    first = min(begun, key=lambda event: event["start"] or 0.0)
    free = _fault_free(run.model_dump_json(exclude={"faults", "criteria"}, exclude_none=True))
    signals, free = signals[: len(free)], free[: len(signals)]
    distance = np.hypot(signals["x"] - free["x"], signals["y"] - free["y"])
    end = (first["start"] or 0.0) + DEVIATION_TIME
    return {
        "path_deviation": float(np.max(distance[signals["t"] <= end + 1e-9])) if end <= run.duration else None,
        "detection_ms": delay_ms(first, first["detected"]),
        "shutdown_ms": delay_ms(first, first["zero_intervention"]),
    }


@functools.lru_cache(maxsize=8)
def _fault_free(settings: str) -> Signals:
    return simulate(Run.model_validate(json.loads(settings)))


def _at_the_limit(trial: Trial) -> Metrics:
    limit = search_speed(trial.run) if nominal_speed(trial.run) > 0 else None
    return {} if limit is None else {"highest_speed": limit.speed, "best_time": limit.time}


def _sine_with_dwell(trial: Trial) -> Metrics:
    signals = trial.signals
    response = assess(signals["t"], signals["steer_wheel"], signals["yaw_rate"], signals["ay"])
    if response is None:
        return {}
    return {
        "yaw_ratio_early": response.early_ratio,
        "yaw_ratio_late": response.late_ratio,
        "lateral_displacement": response.displacement,
    }


MEASURES = {
    "avoidable_spin": Measure("", "a spin that the uncontrolled car avoids", _spun_by_control),
    "avoidable_tip": Measure("", "a rollover that the uncontrolled car avoids", _tipped_by_control),
    "braking_lost_ms": Measure("ms", "longest time with under half the uncontrolled deceleration", _braking_lost),
    "spin_by_sensors": Measure("", "a spin after 10 s that the usual sensors avoid", _against_clean_sensors),
    "sideslip_added_deg": Measure("deg", "peak sideslip beyond the uncontrolled car's", _harm),
    "path_deviation": Measure("m", "distance from the fault-free car within 1 s of the fault", _against_fault_free),
    "detection_ms": Measure("ms", "time to detect the fault", _against_fault_free),
    "shutdown_ms": Measure("ms", "time from the fault to zero intervention", _against_fault_free),
    "highest_speed": Measure("m/s", "highest speed that meets the scenario's criteria", _at_the_limit),
    "best_time": Measure("s", "best course time in the search for the highest speed", _at_the_limit),
    "yaw_ratio_early": Measure("%", "yaw rate over its peak, 1 s after the steering", _sine_with_dwell),
    "yaw_ratio_late": Measure("%", "yaw rate over its peak, 1.75 s after the steering", _sine_with_dwell),
    "lateral_displacement": Measure("m", "lateral displacement 1.07 s into the steering", _sine_with_dwell),
}


def describe(name: str) -> tuple[str, str]:
    """The meaning and the unit of a metric or a measure."""
    entry = MEASURES.get(name) or METRICS[name]
    return entry.meaning, entry.unit
