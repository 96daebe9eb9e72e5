"""A log boiled down to half-second means, and straight lines through them."""

import numpy as np

from yawline.controller.car import CarModel
from yawline.dbc.signals import WHEEL_NAMES
from yawline.tools.logs.log import Floats, Log

WINDOW = 0.5  # s
MIN_WINDOWS = 6
MOVING = 2.0  # m/s
MIN_CORRELATION = 0.7
WHEELS = tuple(f"wheel_speed_{wheel}" for wheel in WHEEL_NAMES)

Means = dict[str, Floats]


class Windows:
    """Takes a log block by block. `steer` is at the road wheels, and wheel speeds are road speeds."""

    def __init__(self, car: CarModel, step: float) -> None:
        self._car, self._step = car, step
        self._rows = max(round(WINDOW / step), 1)
        self._means: dict[str, list[Floats]] = {}
        self._left_over: Means = {}
        self._latest: dict[str, float] = {}
        self.steering = "steer"  # as the user knows it

    def add(self, block: Log) -> None:
        with np.errstate(all="ignore"):
            for name, new in self._series(block).items():
                values = np.append(self._left_over.get(name, []), new)
                whole = len(values) // self._rows * self._rows
                self._means.setdefault(name, []).append(values[:whole].reshape(-1, self._rows).mean(axis=1))
                self._left_over[name] = values[whole:]

    def means(self) -> Means:
        return {name: np.concatenate(pieces) for name, pieces in self._means.items()}

    def _series(self, block: Log) -> Means:
        given, car = block.inputs | block.reference, self._car
        names = ("yaw_rate", "steer", "ax", "ay", "vx", "beta", "vy", "vx_true")
        series = {name: given[name] for name in names if name in given}
        if "steer" not in given and "steer_wheel" in given:
            series["steer"], self.steering = given["steer_wheel"] / car.steering_ratio, "steer_wheel"
        wheels = {name: given[name] * car.wheel_radius for name in WHEELS if name in given}
        if wheels:
            series |= {**wheels, "wheel_speed": np.mean(list(wheels.values()), axis=0)}
        if len(wheels) == len(WHEELS):
            fl, fr, rl, rr = wheels.values()
            series["wheel_turn"] = (fr + rr - fl - rl) / (2 * car.track)
        if "ay" in series:
            series["ay_squared"] = series["ay"] ** 2
        changing: Means = {name: series[name] for name in ("vy", "yaw_rate") if name in series}
        if (speed := series.get(speed_name(series))) is not None:
            changing["speed"] = speed
            if "beta" in series:  # the first stays in proportion if beta is in degrees; the second holds in a drift
                changing |= {"beta": speed * series["beta"], "tan_beta": speed * np.tan(series["beta"])}
        for name, values in changing.items():
            steps = np.diff(values, prepend=self._latest.get(name, np.nan))
            series[f"{name}_change"], self._latest[name] = (
                np.where(block.starts, np.nan, steps) / self._step,
                values[-1],
            )
        return series


def speed_name(means: Means) -> str:
    return "vx" if "vx" in means else "wheel_speed"


def finite_rows(*series: Floats) -> Floats:
    """One row for each series, without the windows in which one of them has no value."""
    table = np.array(series)
    return table[:, (abs(table) < 1e100).all(axis=0)]


def correlation(x: Floats, y: Floats) -> float:
    x, y = finite_rows(x, y)
    if len(x) < MIN_WINDOWS or not np.ptp(x) or not np.ptp(y):
        return 0.0
    return float(np.nan_to_num(np.corrcoef(x, y)[0, 1]))


def fit_line(x: Floats, y: Floats) -> tuple[float | None, float]:
    """The slope and correlation of y on x. An offset does not count."""
    x, y = finite_rows(x, y)
    found = correlation(x, y)
    # A few samples of slow noise can correlate well by chance.
    if abs(found) < max(MIN_CORRELATION, 1 - len(x) / 200):
        return None, found
    return found * float(np.std(y) / np.std(x)), found


def without(values: Floats, *others: Floats) -> Floats:
    """What is left after the best linear fit by these other series and a constant."""
    basis = np.column_stack([np.ones(len(values)), *others])
    return np.asarray(values - basis @ np.linalg.lstsq(basis, values)[0])


def speed_ratio(speed: Floats, other: Floats) -> float | None:
    """While the car moves. Wheels spin and lock, so it is the nearest to 1 that holds for a fifth of the time."""
    speed, other = finite_rows(speed, other)
    moving = abs(other) > MOVING
    if moving.sum() < MIN_WINDOWS:
        return None
    return float(np.clip(1.0, *np.percentile(speed[moving] / other[moving], [20, 80])))


def spread(values: Floats) -> float:
    (values,) = finite_rows(values)
    return float(np.ptp(values)) if len(values) else 0.0
