"""Running a campaign into a folder, and running one of its cases again."""

import contextlib
import dataclasses
import hashlib
import json
import shlex
from collections.abc import Callable
from pathlib import Path

from yawline.hil.campaign.cases import Case, check_count, expand, probes
from yawline.hil.campaign.exports import write_csv, write_junit
from yawline.hil.campaign.file import Campaign, load_campaign
from yawline.hil.campaign.folder import JUNIT, RUNS, TABLE, appending, claim, put_in_order, read_results
from yawline.hil.campaign.perform import Files, Result, perform, task_of
from yawline.hil.campaign.report import write_campaign_report
from yawline.hil.campaign.series import first_of_series, is_series, series_of
from yawline.hil.campaign.summary import summarise, tolerated
from yawline.hil.campaign.workers import map_locally, map_on_dask, usable_cores
from yawline.hil.recording.run_folder import (
    SUMMARY,
    Finished,
    check_free,
    claim_folder,
    read_summary,
    write_json,
    writing_to,
)
from yawline.hil.report.run import write_report
from yawline.hil.results.twin import add_twin
from yawline.hil.scenario import Run
from yawline.hil.setup.assembly import calibration_of, plant_side_of
from yawline.numerics.cache import source_digest
from yawline.numerics.errors import InputError, RunError
from yawline.numerics.settings import Json, dump, flatten, suggest

MAX_SERIES = 200

# It hears the folder, and how many cases are done, there are, and have failed.
Progress = Callable[[Path, int, int, int], None]


def run_campaign(
    campaign: Campaign,
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress = lambda *_: None,
) -> Finished:
    """Run into `out`, or into a new folder under runs/. An unfinished start of the same campaign is resumed."""
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs: a Dask cluster has its own workers. Remove it, or --scheduler.")
    out = None if out is None else Path(out)
    cases, identity = plan_of(campaign)
    with writing_to(out or Path(RUNS)):
        folder = claim(campaign, identity, out or campaign.folder, overwrite)
    try:
        with writing_to(folder):
            results = _work(campaign, cases, folder, jobs or usable_cores(), scheduler, progress)
            summary = _conclude(campaign, results, folder)
    except (KeyboardInterrupt, RunError) as error:
        resume = f"The finished cases are kept. Resume with: yawline campaign {shlex.quote(str(folder))}"
        raise RunError(f"{str(error) or 'Interrupted.'} {resume}") from None
    if broken := [result for result in results if result["error"]]:
        raise InputError(
            f"{len(broken)} of {len(results)} cases could not be run; the others are in {folder}. "
            f"Case {broken[0]['name']}: {broken[0]['error']}"
        )
    return Finished(folder, summary)


def rerun_case(campaign: Campaign, name: str, out: str | Path | None = None, *, overwrite: bool = False) -> Finished:
    """Run one case into a run folder with its report: `out`, or a new one under runs/."""
    out = None if out is None else Path(out)
    check_free(out, overwrite)
    cases = plan_of(campaign)[0]
    case = next((case for case in cases if case.name.lstrip("0") == name.lstrip("0")), None)
    if case is None:
        raise InputError(f"--case {name}: no such case. They go from {cases[0].name} to {cases[-1].name}.")
    result, files = perform(dataclasses.replace(task_of(case, campaign), keep="all"))
    if not files:
        raise InputError(f"Case {case.name}: {result['error']}")
    folder = claim_folder(out, f"{campaign.name}-{case.name}", overwrite)
    _keep(files, folder)
    add_twin(folder)
    write_report(folder)
    return Finished(folder, read_summary(folder))


def rerun_command(folder: Path, name: str) -> str:
    return f"yawline campaign {shlex.quote(str(folder))} --case {name}"


def redraw(folder: Path) -> Path:
    """Draw the report of a finished campaign again."""
    if not (folder / SUMMARY).exists():
        raise InputError(f"{folder}: the campaign is not finished. Resume it with `yawline campaign {folder}`.")
    with writing_to(folder):
        campaign = load_campaign(folder)
        results = tolerated(campaign, list(read_results(folder).values()))
        return write_campaign_report(folder, campaign, results, read_summary(folder))


def plan_of(campaign: Campaign) -> tuple[list[Case], str]:
    """The cases, after a check that refuses bad input early, and a digest of all that their results rest on."""
    cases = [case for case in expand(campaign) if _applies(case, campaign.source)]
    if not cases:
        raise InputError(f"{campaign.source}: faults: `needs` is true in no case. Remove it, or set that key.")
    runs = [first_of_series(case).run(campaign.source) for case in probes(campaign, cases)]
    try:
        runs[0].bus_load()
        calibration_of(runs[0])
        plant_side_of(runs[0])
    except InputError as error:
        raise InputError(f"{campaign.source}: {error}") from error
    _check_scenario_names(campaign, runs)
    if (count := sum(map(is_series, cases))) > MAX_SERIES:
        raise InputError(f"{campaign.source}: {count} ESC series, and the limit is {MAX_SERIES}. Split the campaign.")
    fmus = sorted({Path(run.plant.fmu) for run in runs if run.plant})
    exported = [fmu.stat().st_mtime_ns for fmu in fmus if fmu.is_file()]
    settings = json.dumps([dump(campaign), *map(dump, runs), *exported, source_digest(__name__)])
    source, numbered = campaign.source, len(cases) > 1
    cases = [part for case in cases for part in (series_of(case, source, numbered) if is_series(case) else [case])]
    check_count(len(cases), campaign)
    return cases, hashlib.sha256(settings.encode()).hexdigest()


def _applies(case: Case, source: Path) -> bool:
    if (key := case.needs) is None:
        return True
    fault_free = dataclasses.replace(case, fault=None)  # the fault may name a message that this car lacks
    known = flatten(dump(first_of_series(fault_free).run(source)))
    switches = [name for name, value in known.items() if isinstance(value, bool)]
    if key not in switches:
        raise InputError(f"{source}: faults: needs: {key!r:.60} is neither true nor false. {suggest(key, switches)}")
    return bool(known[key])


def _check_scenario_names(campaign: Campaign, runs: list[Run]) -> None:
    """A misspelt one would switch its criterion off. Only a matrix is sure to run every scenario that it has."""
    known = dict.fromkeys(run.name for run in runs)
    criteria = [*campaign.criteria, *(criterion for family in campaign.faults for criterion in family.criteria)]
    for name in (name for criterion in criteria for name in criterion.scenarios or ()):
        if name not in known and "scenario" in campaign.matrix:
            raise InputError(f"{campaign.source}: criteria: scenarios: none is called '{name}'. {suggest(name, known)}")


def _work(
    campaign: Campaign, cases: list[Case], folder: Path, jobs: int, scheduler: str | None, progress: Progress
) -> list[Result]:
    results = read_results(folder)
    waiting = [case for case in cases if case.name not in results]
    failed = sum(not (result["passed"] or result["baseline"]) for result in results.values())
    progress(folder, len(results), len(cases), failed)
    tasks = (task_of(case, campaign) for case in waiting)
    jobs = max(min(jobs, len(waiting) - 1), 1)
    finishing = map_on_dask(perform, tasks, scheduler) if scheduler else map_locally(perform, tasks, jobs)
    with appending(folder) as append, contextlib.closing(finishing):
        for result, files in finishing:
            name = result["name"]
            if files:
                _keep(files, folder / RUNS / name)
            append(result)
            results[name] = result
            failed += not (result["passed"] or result["baseline"])
            progress(folder, len(results), len(cases), failed)
    return [results[case.name] for case in cases]


def _keep(files: Files, folder: Path) -> None:
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)


def _conclude(campaign: Campaign, results: list[Result], folder: Path) -> Json:
    put_in_order(folder, results)
    results = tolerated(campaign, results)
    summary = summarise(campaign, results)
    write_csv(folder / TABLE, results)
    write_junit(folder / JUNIT, campaign.name, results)
    write_campaign_report(folder, campaign, results, summary)
    # Last, because it marks the campaign as finished.
    write_json(folder / SUMMARY, summary)
    return summary
