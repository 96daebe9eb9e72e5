"""The FMU, with FMPy as the judge."""

import re
import struct
from pathlib import Path

import fmpy
import numpy as np
import pytest
from elftools.elf.elffile import ELFFile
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
    assert {PLATFORM, "win64", "linux64", "c-code"} <= set(fmpy.supported_platforms(fmu))


def test_it_gives_the_offline_commands(fmu, run):
    check_against_offline(fmu, run)


def test_a_parameter_does_what_the_same_key_does_offline(fmu, run):
    tuned = resolve(run, overrides={"controller.pi.ki": 500.0})
    check_against_offline(fmu, tuned, start_values={"laws.pi.ki": 500.0})


@pytest.mark.parametrize(
    ("name", "value"), [("car.mass", float("nan")), ("car.mass", -1.0), ("throttle", 1.5), ("yaw_rate", -14.0)]
)
def test_a_value_that_is_not_a_number_or_is_out_of_range_is_refused(fmu, name, value):
    with pytest.raises(FMICallException, match="fmi2SetReal"):
        fmpy.simulate_fmu(fmu, stop_time=0.1, start_values={name: value}, logger=lambda *_: None)


def dll_exports(content):
    """The names in a 64-bit PE file's export table."""

    def words(at, count):
        return struct.unpack_from(f"<{count}I", content, at)

    def in_file(address):
        _, start, _, offset = max(section for section in sections if 0 <= address - section[1] < section[0])
        return address - start + offset

    (header,) = words(0x3C, 1)
    count, optional_bytes = struct.unpack_from("<H12xH", content, header + 6)
    sections = [words(header + 24 + optional_bytes + 40 * index + 8, 4) for index in range(count)]
    name_count, _, names = words(in_file(words(header + 24 + 112, 1)[0]) + 24, 3)
    return {content[in_file(at) :].partition(b"\0")[0].decode() for at in words(in_file(names), name_count)}


def test_its_binaries_export_the_standards_functions_and_no_others(fmu, tmp_path):
    fmpy.extract(fmu, tmp_path)
    header = (Path(fmpy.__path__[0]) / "c-code/fmi2Functions.h").read_text()
    # The declarations come last: the common ones, those for model exchange, those for co-simulation.
    common, _, rest = header.rpartition("Functions for FMI2 for Model Exchange")
    expected = set(re.findall(r"FMI2_Export \w+ +(fmi2\w+);", common + rest.partition("for Co-Simulation")[2]))
    assert len(expected) == 34
    assert dll_exports((tmp_path / "binaries/win64/yawline.dll").read_bytes()) == expected
    with (tmp_path / "binaries/linux64/yawline.so").open("rb") as file:
        symbols = ELFFile(file).get_section_by_name(".dynsym").iter_symbols()
        assert {symbol.name for symbol in symbols if symbol["st_shndx"] != "SHN_UNDEF"} == expected


def test_the_example_runs(yawline, tmp_path, monkeypatch, capsys):
    example = (Path(__file__).parents[3] / "examples/fmpy_replay.py").read_text()
    for line in re.findall(r"^yawline (.*)", example, re.MULTILINE):
        assert yawline(*line.split()).returncode == 0
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert 0 < float(capsys.readouterr().out.split()[-1]) < 1.0


def test_its_sources_compile_against_the_standards_own_headers(fmu, tmp_path):
    fmpy.extract(fmu, tmp_path)
    headers = fmpy.__path__[0] + "/c-code"
    for name in ("yawline_fmi.c", "yawline_calibration.c"):
        assert (
            compile_strictly([tmp_path / "sources" / name], tmp_path / "built.o", "-c", f"-I{headers}").stat().st_size
        )
