"""Running the controller over a recorded log, to see what it would have estimated and asked for."""

import dataclasses
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from yawline.controller.car import CarModel
from yawline.controller.design.calibrate import Tuning
from yawline.controller.design.estimators import missing_signals
from yawline.controller.estimation.select import Estimator
from yawline.hil.judging.criteria import outcome, verdict
from yawline.hil.judging.health import OFF_SHARE
from yawline.hil.recording import run_folder as files
from yawline.hil.recording.columns import Signals, columns_of
from yawline.hil.scenario import resolve
from yawline.hil.setup.car_model import car_model
from yawline.hil.signals_file import write_signals
from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import choice_name
from yawline.numerics.settings import dump, write_table
from yawline.tools.logs.log import Findings, Log
from yawline.tools.logs.log_controller import LogController
from yawline.tools.logs.physics import PhysicsCheck
from yawline.tools.logs.reader import read_blocks
from yawline.tools.logs.replay_report import write_replay_report
from yawline.tools.logs.scratch import scratch_near
from yawline.tools.logs.tally import Tally

LISTED_RESTARTS = 20
WAKING = 0.3  # s that the controller may take after each start


@dataclasses.dataclass(frozen=True)
class Replay:
    folder: Path
    summary: dict[str, Any]  # as in summary.json


def replay(
    log: str | Path,
    vehicle: str | Path,
    *,
    overrides: Mapping[str, Any] | None = None,
    dbc: str | Path | None = None,
    signal_map: str | Path | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> Replay:
    """Replay a log into a run folder. `overrides` are by dotted key, under `controller` or `vehicle`."""
    path, wanted = Path(log), None if out is None else Path(out)
    for key in overrides or ():
        if key.split(".")[0] not in ("controller", "vehicle"):
            raise InputError(f"--set {key}: a replay has no such key. Set keys under controller. or vehicle.")
    if wanted is not None and path.name in files.FILES and path.resolve().parent == wanted.resolve():
        raise InputError(f"{wanted}: the replay would replace its own log. Choose another --out.")
    files.check_free(wanted, overwrite)
    run = resolve({"name": path.name, "duration": 1.0}, vehicle, overrides)
    car, tuning, findings = car_model(run.vehicle), run.controller, Findings()
    blocks = read_blocks(path, tuning.step, signal_map, dbc, float(car.wheel_radius), findings)
    tally, physics = Tally(tuning.step), PhysicsCheck(car, tuning.step)

    def watched() -> Iterator[Signals]:
        for block, rows in _controlled(blocks, car, tuning, str(signal_map or path)):
            tally.add(rows)
            physics.add(block)
            yield rows

    # A log can turn out bad in its last row, so the folder is touched only when all is well.
    with scratch_near(wanted or Path("runs")) as scratch:
        write_signals(scratch / files.SIGNALS, watched())
        folder = files.claim_folder(wanted, f"replay-{path.stem}", overwrite)
        shutil.move(scratch / files.SIGNALS, folder / files.SIGNALS)
    sources = {
        key: str(Path(file).resolve()) for key, file in (("log", log), ("dbc", dbc), ("map", signal_map)) if file
    }
    summary = _summary(tally, physics, findings, tuning.step)
    facts = {"log": path.name, "vehicle": run.vehicle_name, "estimator": choice_name(tuning.estimator)}
    summary["replay"] = facts | {"controller": choice_name(tuning.law)} | summary["replay"]
    with files.writing_to(folder):
        write_table(folder / files.RUN, {"replay": sources, "vehicle": dump(run.vehicle), "controller": dump(tuning)})
        files.write_json(folder / files.SUMMARY, summary)
        write_replay_report(folder, summary, tally.envelope())
    return Replay(folder, summary)


def _controlled(blocks: Iterator[Log], car: CarModel, tuning: Tuning, source: str) -> Iterator[tuple[Log, Signals]]:
    controller = None
    for block in blocks:
        if controller is None:
            _check_inputs(block, tuning, source)
            controller = LogController(car, tuning, block.inputs)
        logged = controller.run(block)
        columns = {"t": np.round(block.t, 9), **block.inputs, **block.reference}
        if "steer_wheel" not in columns:
            columns["steer_wheel"] = block.inputs["steer"] * car.steering_ratio
        columns |= {name: logged[name] for name in columns_of(logged)}
        layout = [(name, values.dtype) for name, values in columns.items()]
        yield block, np.rec.fromarrays(list(columns.values()), layout).view(np.ndarray)


def _check_inputs(block: Log, tuning: Tuning, source: str) -> None:
    # The supervisor and the stability bounds need what the EKF needs, except that they can do without ax.
    always = [need for need in missing_signals(Estimator.EKF, block.inputs) if need != "ax"]
    if missing := list(dict.fromkeys(always + missing_signals(tuning.estimator, block.inputs))):
        raise InputError(
            f"{source}: the controller with the {choice_name(tuning.estimator)} estimator also needs "
            f"{'; '.join(missing)}. Name the columns so, or map them: `yawline init map` drafts a map for --map."
        )


def _summary(tally: Tally, physics: PhysicsCheck, findings: Findings, step: float) -> dict[str, Any]:
    metrics, diagnosis = tally.metrics(), physics.diagnose()
    duration = tally.ticks * step
    off = max(1 - (metrics["ready_share"] or 0) - WAKING * max(len(findings.starts), 1) / duration, 0.0)
    criteria = [
        outcome("signals that contradict the physics", len(diagnosis.problems), "", high=0),
        outcome("estimates that are not finite", metrics["estimates_not_finite"], "", high=0),
        outcome("time with the controller ready", (metrics["ready_share"] or 0) * duration, "s", low=step),
        outcome("time with the controller off, beyond its start-up", 100 * off, "%", high=100 * OFF_SHARE),
    ]
    restarts = findings.starts[1:]
    if restarts:
        findings.notes.append(f"The controller started afresh after {len(restarts)} gap(s) or change(s) of run.")
    relations = [
        {"name": r.name, "slope": r.slope, "correlation": r.correlation, "low": r.low, "high": r.high}
        for r in diagnosis.relations
    ]
    details = {
        "problems": diagnosis.problems,
        "notes": findings.notes + diagnosis.notes,
        "physics": relations,
        "restarts": restarts[:LISTED_RESTARTS],
        "reason_shares": {choice_name(reason): ticks / tally.ticks for reason, ticks in tally.reasons.items()},
        "frames": findings.counts,
        "learnt": tally.learnt,
    }
    return {"verdict": verdict(criteria), "criteria": criteria, "metrics": metrics, "replay": details}
