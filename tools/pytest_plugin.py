"""pytest's `rig` fixture. Every pytest run on the machine imports this file, so it imports nothing else until used."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from yawline.hil.rig import Rig

_RIG: "pytest.StashKey[Rig]" = pytest.StashKey()
_FLAGS = {
    "stage": "offline (default), cosim or hil",
    "core": "what runs the controller: numba, c or arm",
    "vehicle": "a built-in's name or a file",
    "controller": "a law's name, or your own .py",
}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("yawline", "Yawline's rig fixture")
    for name, meaning in _FLAGS.items():
        group.addoption(f"--rig-{name}", metavar=name.upper(), help=meaning)
    group.addoption("--rig-lockstep", action="store_true", help="the nodes wait for each other, not for the clock")
    group.addoption("--rig-bus", action="append", metavar="INTERFACE:CHANNEL", help="a python-can bus; repeatable")
    group.addoption("--rig-set", action="append", metavar="KEY=VALUE", help="any key of a scenario; repeatable")
    group.addoption("--rig-out", metavar="DIR", help="keep each test's run folder here, in place of a temporary one")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "rig(scenario, vehicle=None, overrides=None): what the rig fixture starts from")


@pytest.fixture
def rig(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Iterator["Rig"]:
    """A running Yawline rig. The test fails unless the run passes too."""
    import hashlib
    import re
    from pathlib import Path

    from yawline.hil.rig import Rig
    from yawline.numerics.errors import InputError, RunError

    option, test = request.config.option, request.node
    name = f"{re.sub(r'[^A-Za-z0-9_-]+', '-', test.name)[:60]}-{hashlib.sha256(test.nodeid.encode()).hexdigest()[:6]}"
    out = Path(request.config.invocation_params.dir, option.rig_out, name) if option.rig_out else None
    try:
        running = Rig(
            _run_of(request), out or tmp_path_factory.mktemp(name), buses=option.rig_bus or (), overwrite=True
        )
        test.stash[_RIG] = running.__enter__()
    except (InputError, RunError) as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    yield running
    # Still open only if another fixture failed.
    running.__exit__(RunError, RunError("the test did not run"), None)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    """The run ends with the test's body, so that its verdict is the test's and not a teardown's."""
    try:
        yield
    except BaseException as error:
        if _RIG in item.stash:
            item.stash[_RIG].__exit__(type(error), error, None)
        raise
    if _RIG in item.stash:
        from yawline.hil.report.exports import cases_of

        running = item.stash[_RIG]
        running.__exit__(None, None, None)
        if not running.result.passed:
            summary = running.result.summary
            missed = [case.message for case in cases_of(summary) if case.tag in ("failure", "error")]
            pytest.fail(f"The run failed: {summary['stopped'] or '; '.join(missed)}", pytrace=False)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if _RIG in item.stash and report.when == "call":
        folder = item.stash[_RIG].folder.absolute()
        page = folder / "report.html" if (folder / "report.html").exists() else folder
        for properties in (item.user_properties, report.user_properties):  # for JUnit, and for the summary
            properties.append(("yawline_report", str(page)))
    return report


def pytest_terminal_summary(terminalreporter: Any) -> None:
    failed = [(r.nodeid, dict(getattr(r, "user_properties", ()))) for r in terminalreporter.stats.get("failed", ())]
    if pages := [f"{test}: {known['yawline_report']}" for test, known in failed if "yawline_report" in known]:
        terminalreporter.section("Yawline's reports")
        terminalreporter.write_line("\n".join(pages))


def _run_of(request: pytest.FixtureRequest) -> Any:
    from yawline.hil.rig import BLANK
    from yawline.hil.scenario import resolve
    from yawline.tools.run_options import overrides_of

    option, marker = request.config.option, request.node.get_closest_marker("rig")

    def run(scenario: Any = BLANK, vehicle: Any = None, overrides: Any = None) -> Any:
        """Files are looked for beside the test first. The command line overrules the marker."""
        scenario, vehicle = (
            beside if isinstance(name, str) and (beside := request.path.parent / name).is_file() else name
            for name in (scenario, vehicle)
        )
        flags = {"stage": option.rig_stage, "core": option.rig_core, "lockstep": option.rig_lockstep or None}
        given = overrides_of(option.rig_set, law=option.rig_controller, **flags)
        return resolve(
            scenario, option.rig_vehicle or vehicle, {"name": request.node.name, **(overrides or {}), **given}
        )

    return run(*marker.args, **marker.kwargs) if marker else run()
