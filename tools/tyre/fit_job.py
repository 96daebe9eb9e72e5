"""`yawline tyre fit`: two .tir files and a vehicle that uses them, tried on a log."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from yawline.dbc.routes import Dbc, Map
from yawline.hil.judging.criteria import outcome
from yawline.hil.judging.metrics import rms
from yawline.hil.recording import run_folder as files
from yawline.hil.report.page import Block, Cell, Link, Section, Table
from yawline.hil.report.plot import Plot
from yawline.numerics.errors import InputError
from yawline.numerics.settings import write_table
from yawline.plant.chassis.nominal import nominal_tyres, static_load
from yawline.plant.vehicle import Vehicle, load_vehicle, read_vehicle
from yawline.tools.logs.log import Floats
from yawline.tools.tyre.contact import AXLES, Contacts
from yawline.tools.tyre.fit import PEAK_SHOWN, AxleFit, fit_axles
from yawline.tools.tyre.output import by_name, destination, publish
from yawline.tools.tyre.plots import TIME, fit_section, over_time
from yawline.tools.tyre.prediction import HORIZON, by_the_linear_car, by_the_plant
from yawline.tools.tyre.recording import MAX_TICKS, read_recording
from yawline.tools.tyre.series import STEP
from yawline.tools.tyre.tir_writer import write_tyre_file
from yawline.tools.tyre.trick import Reconstruction, reconstruct

TYRE_FILES, VEHICLE_FILE = ("front.tir", "rear.tir"), "vehicle.toml"
LABELS = {
    "stiffness": "Cornering stiffness of the axle (N/rad)",
    "grip": "Peak side force over load",
    "relaxation_length": "Relaxation length (m)",
    "peak_used": "Share of that peak which the logs reach",
    "misfit": "Share of the side force left unexplained",
}
MODELS = {"fitted": "fitted tyres", "linear_fitted": "linear, fitted", "linear": "linear, from the vehicle file"}


def fit_magic_formula(
    logs: Sequence[str | Path],
    vehicle: str | Path,
    *,
    test: str | Path | None = None,
    dbc: Dbc = None,
    signal_map: Map = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> files.Finished:
    """Fit each axle's Magic Formula to the logs. `test` is a further log, whose yaw rate the result has to predict."""
    if isinstance(logs, str) or not logs:
        raise InputError("There is no list of logs to fit. Give one or more.")
    tested = [] if test is None else [test]
    wanted = destination(out, overwrite, [*logs, *tested, vehicle], [*TYRE_FILES, VEHICLE_FILE])
    car, drives = load_vehicle(vehicle), list[Reconstruction]()
    for log in [*logs, *tested]:
        drives.append(reconstruct(read_recording(Path(log), car, signal_map, dbc), car))
        if sum(len(drive.log.t) for drive in drives[: len(logs)]) > MAX_TICKS:
            raise InputError(f"{log}: the logs pass the limit of {MAX_TICKS * STEP:.0f} s together. Fit fewer.")
    fits = fit_axles(Contacts.join([drive.contacts for drive in drives[: len(logs)]]), car, drives[0].log)

    # The prediction goes through the files, so that it judges what the user gets.
    with tempfile.TemporaryDirectory() as scratch:
        fitted = load_vehicle(_write_vehicle(Path(scratch), vehicle, car, fits))
    trial = drives[-1]
    predictions = _predictions(trial, drives[: len(logs)], car, fitted, fits)
    errors = {name: rms(yaw_rate - trial.log.yaw_rate) for name, yaw_rate in predictions.items()}
    linear = min(errors["linear"], errors["linear_fitted"])
    criteria = [outcome("RMS error of the predicted yaw rate", errors["fitted"], "rad/s", high=linear) for _ in tested]

    figures = {
        "stiffness": [2 * fit.tyre.stiffness for fit in fits],
        "grip": [fit.tyre.grip for fit in fits],
        "relaxation_length": [round(fit.tyre.relaxation_length, 4) for fit in fits],
        "peak_used": [fit.peak_used for fit in fits],
        "misfit": [fit.misfit for fit in fits],
    }
    metrics = by_name(**figures) | {f"yaw_rate_error_{name}": error for name, error in errors.items()}
    sentences = [_sentence(name, fit) for name, fit in zip(AXLES, fits, strict=True)]
    sentences.append(
        f"On {trial.log.source.name}, which {'the fit has not seen' if tested else 'was fitted'}, these tyres predict "
        f"the yaw rate to {np.degrees(errors['fitted']):.2f} deg/s RMS, and the better linear model to "
        f"{np.degrees(linear):.2f} deg/s."
    )
    sections = [
        Section("Tyres", [Table(["", "Front", "Rear"], [[LABELS[name], *pair] for name, pair in figures.items()])]),
        fit_section(fits, [static_load(car, 0), static_load(car, 2)]),
        _prediction_section(trial, predictions, errors),
    ]
    folder = files.claim_folder(wanted, f"tyre-fit-{Path(logs[0]).stem}", overwrite)
    with files.writing_to(folder):
        _write_vehicle(folder, vehicle, car, fits)
    links = [(name.partition(".")[0], Link(name, name)) for name in (*TYRE_FILES, VEHICLE_FILE)]
    facts: list[tuple[str, Cell]] = [("fitted to", ", ".join(Path(log).name for log in logs)), *links]
    title = f"Magic Formula tyres for {Path(vehicle).stem}"
    return publish(folder, title, facts, sentences, metrics, sections, drives, criteria)


def _write_vehicle(folder: Path, source: str | Path, car: Vehicle, fits: Sequence[AxleFit]) -> Path:
    for index, (name, fit) in enumerate(zip(TYRE_FILES, fits, strict=True)):
        write_tyre_file(folder / name, fit.tyre, static_load(car, 2 * index), car.wheels.radius)
    tyres = {axle: {"file": name} for axle, name in zip(AXLES, TYRE_FILES, strict=True)}
    write_table(folder / VEHICLE_FILE, {**read_vehicle(source)[0], "tyres": tyres})
    return folder / VEHICLE_FILE


def _predictions(
    trial: Reconstruction, taught: Sequence[Reconstruction], car: Vehicle, fitted: Vehicle, fits: Sequence[AxleFit]
) -> dict[str, Floats]:
    # The offsets come from the fitted logs too, so that the trial's own yaw rate tunes nothing.
    offsets = np.mean([drive.slip_offsets for drive in taught], axis=0) + [fit.slip_offset for fit in fits]
    given = np.array([2 * tyre.stiffness for tyre in nominal_tyres(car)])
    return {
        "fitted": by_the_plant(trial, fitted, offsets),
        "linear_fitted": by_the_linear_car(trial, car, offsets, np.array([fit.linear_stiffness for fit in fits])),
        "linear": by_the_linear_car(trial, car, offsets, given),
    }


def _sentence(axle: str, fit: AxleFit) -> str:
    sentence = f"The {axle} axle has {2 * fit.tyre.stiffness:.0f} N/rad and a grip of {fit.tyre.grip:.2f}"
    if fit.peak_used >= PEAK_SHOWN:
        return f"{sentence}."
    return f"{sentence}; that peak is extrapolated, since the logs reach only {fit.peak_used:.0%} of it."


def _prediction_section(trial: Reconstruction, predictions: dict[str, Floats], errors: dict[str, float]) -> Section:
    log, logged = trial.log, np.degrees(trial.log.yaw_rate)
    lines = [
        over_time(log, "logged", logged, "black"),
        over_time(log, MODELS["linear_fitted"], np.degrees(predictions["linear_fitted"]), "orange"),
        over_time(log, MODELS["fitted"], np.degrees(predictions["fitted"]), "blue"),
    ]
    limits = 1.5 * min(logged.min(), -1), 1.5 * max(logged.max(), 1)
    blocks: list[Block] = [
        Plot(log.source.name, TIME, "yaw rate (deg/s)", lines, y_range=limits, wide=True),
        Table(["Model", "RMS error (deg/s)"], [[MODELS[name], np.degrees(error)] for name, error in errors.items()]),
    ]
    method = f"Each model gets the logged steering and speed, and is put back on the logged motion every {HORIZON:g} s."
    return Section("Predicted yaw rate", [method, *blocks])
