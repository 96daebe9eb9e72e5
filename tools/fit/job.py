"""`yawline fit`: from logs with a sideslip reference to a complete vehicle file."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import tomli_w

from yawline.controller.design.estimators import missing_signals
from yawline.controller.estimation.select import Estimator
from yawline.dbc.routes import Dbc, Map
from yawline.hil.scenario import resolve_drive
from yawline.hil.setup.car_model import car_model
from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import choice_name
from yawline.numerics.settings import FORMAT, Table, dump
from yawline.plant.vehicle import Vehicle
from yawline.tools.fit.checks import excitation_warnings, open_loop_errors, plant_warnings
from yawline.tools.fit.estimators import fit_estimator
from yawline.tools.fit.motion import true_speed
from yawline.tools.fit.sensors import fit_sensors
from yawline.tools.fit.trial import STEP, Mask, Trial, rms_deg
from yawline.tools.fit.tyres import fit_tyres, with_rear_grip
from yawline.tools.logs.log import Log, join
from yawline.tools.logs.physics import PhysicsCheck
from yawline.tools.logs.reader import read_log

MAX_TICKS = 180_000  # half an hour, all logs together
LEAST_TICKS = 1000
LEAST_SPEED = 1.0  # m/s
HELD_OUT_SHARE = 0.2
STAGES = 2 * (1 + len(Estimator))  # of which a fit tells its `progress`


@dataclasses.dataclass(frozen=True)
class Fit:
    """Each error is a pair: before the fit and after it, on the stretch that was held out."""

    file: Path
    held_out_s: float
    sideslip_errors_deg: dict[str, tuple[float, float]]  # by estimator
    zero_error_deg: float  # of always answering zero
    plant_errors: dict[str, tuple[float, float]]  # beta_deg and yaw_rate_deg_s, in open loop
    warnings: list[str]

    def lines(self) -> list[str]:
        rows = {f"{name}, deg": pair for name, pair in self.sideslip_errors_deg.items()}
        rows["plant in open loop, deg"] = self.plant_errors["beta_deg"]
        rows["its yaw rate, deg/s"] = self.plant_errors["yaw_rate_deg_s"]
        return [
            f"RMS sideslip error on the last {self.held_out_s:.0f} s, which the first pass did not fit:",
            f"  {'':<24}{'before':>8}{'after':>8}",
            *(f"  {name:<24}{before:8.3f}{after:8.3f}" for name, (before, after) in rows.items()),
            f"Answering zero gives {self.zero_error_deg:.3f} deg. A second pass then fitted all the data.",
            *self.warnings,
        ]


def fit_vehicle(
    logs: Sequence[str | Path],
    vehicle: str | Path,
    out: str | Path,
    *,
    dbc: Dbc = None,
    signal_map: Map = None,
    overwrite: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> Fit:
    """Identify the sensors and the tyres, tune every estimator, and write the vehicle file `out`."""
    file = _destination(Path(out), logs, overwrite)
    car = resolve_drive(vehicle).vehicle
    log, given = _read(logs, car, signal_map, dbc), dump(car)
    usable = np.isfinite(np.column_stack([*log.inputs.values(), log.reference["beta"]])).all(axis=1)
    usable &= true_speed(Trial(log, usable), given) > LEAST_SPEED
    if usable.sum() < LEAST_TICKS:
        raise InputError(
            f"{logs[0]}: the car drives forwards with every signal present for {usable.sum() * STEP:.1f} s, and a fit "
            f"needs {LEAST_TICKS * STEP:g} s. Give a longer log, and check for empty columns."
        )
    held_out = usable & (np.cumsum(usable) > (1.0 - HELD_OUT_SHARE) * usable.sum())
    first, whole = Trial(log, usable & ~held_out), Trial(log, usable)

    checked = _fit(first, given, None, progress)
    final = _fit(whole, given, checked, progress)
    before, after = (open_loop_errors(whole, table, held_out) for table in (given, checked))
    fit = Fit(
        file=file,
        held_out_s=float(held_out.sum() * STEP),
        sideslip_errors_deg={choice_name(e): _errors(whole, e, held_out, given, checked) for e in Estimator},
        zero_error_deg=rms_deg(whole.beta[held_out]),
        plant_errors={name: (before[name], after[name]) for name in before},
        warnings=excitation_warnings(whole, final) + plant_warnings(before, after),
    )
    final["description"] = f"{Path(vehicle).stem}, fitted to {', '.join(Path(log).name for log in logs)}"
    comments = "".join(f"# {line}\n" for line in fit.lines())
    try:
        file.write_text(comments + tomli_w.dumps({"format": FORMAT, **final}), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{file}: cannot be written ({error.strerror}). Choose another --out.") from error
    return fit


def _fit(trial: Trial, table: Table, earlier: Table | None, progress: Callable[[str], None]) -> Table:
    turn = "first" if earlier is None else "second"
    progress(f"Fitting the sensors and the tyres, {turn} pass")
    table = fit_tyres(trial, fit_sensors(trial, table))
    for estimator in Estimator:
        progress(f"Fitting {choice_name(estimator)}, {turn} pass")
        table = fit_estimator(trial, table, estimator, earlier)
    return with_rear_grip(table)


def _errors(trial: Trial, estimator: Estimator, rows: Mask, before: Table, after: Table) -> tuple[float, float]:
    first, second = (rms_deg((trial.sideslip(table, estimator) - trial.beta)[rows]) for table in (before, after))
    return first, second


def _destination(file: Path, logs: Sequence[str | Path], overwrite: bool) -> Path:
    if isinstance(logs, str) or not logs:
        raise InputError("There is no list of logs to fit. Give one or more.")
    if file.is_dir() or not file.parent.is_dir() or any(file.resolve() == Path(log).resolve() for log in logs):
        raise InputError(f"--out {file}: name a new vehicle file in a folder that exists, such as fitted.toml.")
    if file.exists() and not overwrite:
        raise InputError(f"{file}: already exists. Choose another --out, or add --overwrite.")
    return file


def _read(paths: Sequence[str | Path], car: Vehicle, signal_map: Map, dbc: Dbc) -> Log:
    logs: list[Log] = []
    for path in map(Path, paths):
        log = read_log(path, STEP, signal_map=signal_map, dbc=dbc, wheel_radius=car.wheels.radius, max_ticks=MAX_TICKS)
        missing = missing_signals(Estimator.EKF, log.inputs) + ["beta or vy"] * ("beta" not in log.reference)
        if missing:
            raise InputError(f"{path}: a fit also needs {'; '.join(missing)}. Name the columns so, or give --map.")
        physics = PhysicsCheck(car_model(car), STEP)
        physics.add(log)
        if problems := physics.diagnose().problems:
            raise InputError(f"{path}: its signals contradict each other. {' '.join(problems)}")
        if logs and (set(log.inputs), set(log.reference)) != (set(logs[0].inputs), set(logs[0].reference)):
            raise InputError(f"{path}: its signals differ from those of {paths[0]}. Fit them with one --map.")
        logs.append(log)
        if sum(len(each.t) for each in logs) > MAX_TICKS:
            raise InputError(f"{path}: the logs pass the limit of {MAX_TICKS * STEP:.0f} s together. Fit fewer.")
    return join(logs)
