"""The FMU, with FMPy as the judge."""

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

from tests.firmware_bridge.c_tools import compile_strictly
from yawline.dbc.signals import Signal
from yawline.firmware_bridge.export.fmu import PLATFORM
from yawline.hil.export import write_fmu
from yawline.hil.offline import Simulation
from yawline.hil.scenario import resolve

NAME = '<b a="1">&amp; \x01</b>'


@pytest.fixture(scope="module")
def run():
    return resolve("lane-change-challenging", overrides={"vehicle_name": NAME})


@pytest.fixture(scope="module")
def fmu(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fmu")
    write_fmu(run, folder)
    return str(folder / "yawline.fmu")


def offline(run):
    """What the controller read in each tick, and the commands as the car then decoded them."""
    simulation, heard, commands = Simulation(run), [], []
    for _ in range(run.periods + 1):
        simulation.advance(1)
        heard.append(np.array(simulation.controller.port.value))
        commands.append(np.array(simulation.plant.port.value))
    return np.array(heard[:-1]), np.array(commands[1:])


def check_against_offline(fmu, run, **options):
    heard, commands = offline(run)
    variables = fmpy.read_model_description(fmu).modelVariables
    inputs, outputs = ([v.name for v in variables if v.causality == kind] for kind in ("input", "output"))
    step = run.controller.step
    columns = [np.arange(run.periods) * step, *(heard[:, Signal[name.upper()]] for name in inputs)]
    table = np.rec.fromarrays(columns, names=["time", *inputs])
    result = fmpy.simulate_fmu(fmu, stop_time=run.duration, output_interval=step, input=table, **options)
    for name in outputs:
        assert np.array_equal(result[name][1:], commands[:, Signal[name.upper()]]), name
    assert result["brake_request_fl"].max() > 10.0
    return result


def test_it_is_valid_and_a_name_stays_text(fmu):
    assert validate_fmu(fmu) == []
    assert NAME.replace("\x01", "\ufffd") in fmpy.read_model_description(fmu).description
    assert {PLATFORM, "c-code"} <= set(fmpy.supported_platforms(fmu))


def test_it_gives_the_offline_commands(fmu, run):
    check_against_offline(fmu, run)


def test_a_parameter_does_what_the_same_key_does_offline(fmu, run):
    tuned = resolve(run, overrides={"controller.pi.ki": 500.0})
    check_against_offline(fmu, tuned, start_values={"laws.pi.ki": 500.0})


def test_a_value_that_is_not_a_number_is_refused(fmu):
    with pytest.raises(FMICallException, match="fmi2SetReal"):
        fmpy.simulate_fmu(fmu, stop_time=0.1, start_values={"car.mass": float("nan")}, logger=lambda *_: None)


def test_its_sources_compile_against_the_standards_own_headers(fmu, tmp_path):
    fmpy.extract(fmu, tmp_path)
    headers = fmpy.__path__[0] + "/c-code"
    for name in ("yawline_fmi.c", "yawline_calibration.c"):
        assert (
            compile_strictly([tmp_path / "sources" / name], tmp_path / "built.o", "-c", f"-I{headers}").stat().st_size
        )
