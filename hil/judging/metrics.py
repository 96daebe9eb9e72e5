"""Figures that sum up a run. Each is a function of its signals; criteria and campaigns refer to them by name."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from yawline.controller.supervisor.modes import Mode
from yawline.dbc.signals import WHEEL_NAMES
from yawline.hil.judging.cones import cones_hit
from yawline.hil.judging.stopwatch import lap_time, skidpad_time, slalom_time, stopping_distance
from yawline.hil.judging.timing_metrics import TIMING_METRICS
from yawline.hil.recording.columns import Columns, Samples, columns_of
from yawline.plant.driver.autopilot_builder import agreed_path
from yawline.plant.setup.conditions import Outing

Metrics = dict[str, float | None]

SPIN_DEG = 20.0
# Sideslip is an angle between two speeds, and means nothing when both are near zero.
MOVING = 2.0  # m/s
ROLLING = 0.02  # m/s
COURSE_TIMES = ("lap_time", "skidpad_time", "slalom_time")
LOCKED = -0.9  # slip ratio
LOCK_COUNTS_FROM = 15 / 3.6  # m/s, as in UN R13-H
POWER_WINDOW = 0.5  # s, as in the Formula Student rules


@dataclass(frozen=True)
class Metric:
    """`compute` gives None where the metric does not apply. `needs` are the columns that it reads, besides t."""

    unit: str
    meaning: str
    needs: tuple[str, ...]
    compute: Callable[[Columns], float | None]

    def of(self, signals: Columns, run: Outing) -> float | None:
        return self.compute(signals)


@dataclass(frozen=True)
class RunMetric:
    """A metric that also needs to know the scenario."""

    unit: str
    meaning: str
    needs: tuple[str, ...]
    of: Callable[[Columns, Outing], float | None]


def peak(values: Samples) -> float:
    return float(np.max(np.abs(values)))


def rms(values: Samples) -> float:
    return math.sqrt(float(np.mean(np.square(values))))


def measure(signals: Columns, run: Outing) -> Metrics:
    """Every metric that applies to this run. One that is not a finite number is None."""
    present = set(columns_of(signals)) if len(signals) else set()
    values = {name: metric.of(signals, run) for name, metric in METRICS.items() if present.issuperset(metric.needs)}
    return {name: value if math.isfinite(value) else None for name, value in values.items() if value is not None}


def spun(signals: Columns) -> bool:
    return not peak(beta_deg(signals)) <= SPIN_DEG


def _while_moving(signals: Columns, values: Samples) -> Samples:
    # A car that slides sideways has no forward speed, so take the speed over the ground.
    speed = np.abs(signals["vx"] / np.cos(signals["beta"]))
    return np.where(speed < MOVING, 0.0, values)


def beta_deg(signals: Columns) -> Samples:
    return np.degrees(_while_moving(signals, signals["beta"]))


def _beta_error_deg(signals: Columns) -> Samples:
    return np.degrees(_while_moving(signals, signals["beta_est"] - signals["beta"]))


def _yaw_error(signals: Columns) -> Samples:
    return np.asarray(signals["yaw_rate_ref"] - signals["yaw_rate"])


def _steer_deg(signals: Columns) -> Samples:
    return np.asarray(np.degrees(np.abs(signals["steer_wheel"])))


def _alarm_time(signals: Columns) -> float:
    """Reasons given while it starts up are no alarm, unless it never gets any further."""
    started = np.logical_or.accumulate(signals["mode"] != Mode.INIT)
    alarmed = started & (signals["reasons"] != 0) if started[-1] else ~started
    return float(np.sum(alarmed) * np.ptp(signals["t"][:2]))


def longest_spell(signals: Columns, holds: npt.NDArray[np.bool_]) -> float:
    """The longest time for which something holds without a break."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return round(float(np.max(edges[1::2] - edges[::2], initial=0) * np.ptp(signals["t"][:2])), 9)


def _longest_lock(signals: Columns) -> float:
    fast = signals["vx"] > LOCK_COUNTS_FROM
    return max(longest_spell(signals, fast & (signals[name] < LOCKED)) for name in _SLIPS)


def _two_wheel_lift(signals: Columns) -> float:
    lifted = np.array([signals[name] == 0.0 for name in _LOADS])
    return longest_spell(signals, (lifted[0] & lifted[2]) | (lifted[1] & lifted[3]))


def _mean_power(signals: Columns) -> float | None:
    rows = round(POWER_WINDOW / np.ptp(signals["t"][:2])) if len(signals) > 1 else 2
    if rows > len(signals) or not signals["dc_power"].any():
        return None
    return float(np.convolve(signals["dc_power"], np.ones(rows) / rows, "valid").max())


def _time_from_rest(signals: Columns, name: str, value: float) -> float | None:
    """From the last row at rest until a signal has grown by `value`."""
    moving = signals["vx"] > ROLLING
    if moving[0] or not moving.any():
        return None
    t, values = (signals[column][moving.argmax() - 1 :] for column in ("t", name))
    grown = np.maximum.accumulate(values - values[0])
    return float(np.interp(value, grown, t) - t[0]) if grown[-1] >= value else None


def _vetoed(_signals: Columns, run: Outing) -> float | None:
    asked = run.driver.path.changes
    if not (run.driver.autopilot and asked):
        return None
    return len(asked) - len(agreed_path(run.vehicle, run.driver, run.road, run.start.speed).changes)


def _integral(signals: Columns, values: Samples) -> float:
    return float(np.trapezoid(values, signals["t"]))


def _error_integrals(
    name: str, about: str, unit: str, needs: tuple[str, ...], error: Callable[[Columns], Samples]
) -> dict[str, Metric]:
    suffix = "_deg" if unit.startswith("deg") else ""
    plain, timed, squared = ("deg s", "deg s^2", "deg^2 s") if suffix else ("rad", "rad s", "rad^2/s")
    return {
        f"{name}_iae{suffix}": Metric(plain, f"integral of |{about}|", needs, lambda s: _integral(s, np.abs(error(s)))),
        f"{name}_itae{suffix}": Metric(
            timed, f"integral of time x |{about}|", needs, lambda s: _integral(s, s["t"] * np.abs(error(s)))
        ),
        f"{name}_ise{suffix}": Metric(
            squared, f"integral of squared {about}", needs, lambda s: _integral(s, np.square(error(s)))
        ),
    }


_BETA = ("beta", "vx")
_ESTIMATE = (*_BETA, "beta_est")
_YAW = ("yaw_rate", "yaw_rate_ref")
_BRAKES = tuple(f"brake_request_{wheel}" for wheel in WHEEL_NAMES)
_SLIPS = tuple(f"slip_ratio_{wheel}" for wheel in WHEEL_NAMES)
_LOADS = tuple(f"load_{wheel}" for wheel in WHEEL_NAMES)

METRICS: dict[str, Metric | RunMetric] = {
    "peak_beta_deg": Metric("deg", "peak sideslip", _BETA, lambda s: peak(beta_deg(s))),
    "spun": Metric("", f"1 if sideslip passed {SPIN_DEG:g} deg", _BETA, lambda s: float(spun(s))),
    "rms_beta_error_deg": Metric(
        "deg", "RMS error of the sideslip estimate", _ESTIMATE, lambda s: rms(_beta_error_deg(s))
    ),
    "peak_beta_error_deg": Metric(
        "deg", "peak error of the sideslip estimate", _ESTIMATE, lambda s: peak(_beta_error_deg(s))
    ),
    "rms_yaw_rate_error": Metric("rad/s", "RMS yaw-rate error", _YAW, lambda s: rms(_yaw_error(s))),
    "peak_yaw_rate_error": Metric("rad/s", "peak yaw-rate error", _YAW, lambda s: peak(_yaw_error(s))),
    **_error_integrals("yaw_rate", "yaw-rate error", "rad/s", _YAW, _yaw_error),
    **_error_integrals("beta", "sideslip", "deg", _BETA, beta_deg),
    "peak_ay": Metric("m/s^2", "peak lateral acceleration", ("ay",), lambda s: peak(s["ay"])),
    "longest_lock": Metric("s", "longest time for which a wheel was locked", ("vx", *_SLIPS), _longest_lock),
    "two_wheel_lift_time": Metric("s", "longest time on the wheels of one side", _LOADS, _two_wheel_lift),
    "peak_weight": Metric("", "peak stability weight", ("stability_weight",), lambda s: peak(s["stability_weight"])),
    "peak_mz": Metric("N m", "peak yaw moment demanded", ("mz_demand",), lambda s: peak(s["mz_demand"])),
    "brake_effort": Metric(
        "N m s",
        "integral of the brake torques requested",
        _BRAKES,
        lambda s: sum(_integral(s, s[name]) for name in _BRAKES),
    ),
    "steering_effort_deg": Metric(
        "deg", "steering effort: mean |steering-wheel angle|", ("steer_wheel",), lambda s: float(np.mean(_steer_deg(s)))
    ),
    "peak_steer_deg": Metric("deg", "peak steering-wheel angle", ("steer_wheel",), lambda s: peak(_steer_deg(s))),
    "alarm_time": Metric("s", "time for which the supervisor reported a fault", ("mode", "reasons"), _alarm_time),
    "speed_lost": Metric("m/s", "forward speed lost, start to end", ("vx",), lambda s: float(s["vx"][0] - s["vx"][-1])),
    "peak_mean_power": Metric("W", "highest 0.5 s average of DC power", ("dc_power",), _mean_power),
    "time_to_100_kmh": Metric(
        "s", "time from rest to 100 km/h", ("vx",), lambda s: _time_from_rest(s, "vx", 100 / 3.6)
    ),
    "time_to_75_m": Metric(
        "s", "time from rest to 75 m", ("vx", "distance"), lambda s: _time_from_rest(s, "distance", 75.0)
    ),
    "lap_time": RunMetric("s", "lap time: the quickest whole lap", ("path_distance",), lap_time),
    "skidpad_time": RunMetric("s", "skidpad time: mean of each circle's last lap", ("path_distance",), skidpad_time),
    "slalom_time": RunMetric("s", "slalom time: first cone to last", ("x",), slalom_time),
    "stopping_distance": Metric(
        "m",
        "stopping distance: brake pedal to rest",
        ("vx", "vy", "distance", "throttle", "brake_pedal"),
        stopping_distance,
    ),
    "lane_changes_vetoed": RunMetric("", "lane changes that the autopilot refused", ("path_error",), _vetoed),
    "cones_hit": RunMetric(
        "", "cones hit or missed", ("x", "y", "heading"), lambda s, run: cones_hit(s, run.vehicle, run.driver.path)
    ),
    **{name: Metric(unit, meaning, (), lambda _: None) for name, (unit, meaning) in TIMING_METRICS.items()},
}
