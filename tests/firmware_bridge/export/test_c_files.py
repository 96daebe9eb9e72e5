"""`yawline export c`, built as a user would build it."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings

from tests.controller.test_inverter_maps import run_of
from tests.firmware_bridge.c_tools import CHOICES, SANITIZERS, compile_strictly, lane_change
from tests.firmware_bridge.export.frame_sequences import SEQUENCES, car_bus, inboxes_of, write_float_dbc
from yawline.controller.tick import ControllerState, controller_tick
from yawline.dbc.frames import Mailbox
from yawline.firmware_bridge.export.c_sources import tick_sources
from yawline.firmware_bridge.toolchain.host_compiler import write_files
from yawline.hil.export import write_c
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import calibration_of
from yawline.hil.setup.controller_core import block_addresses
from yawline.numerics.errors import InputError
from yawline.numerics.kernel import bind_address
from yawline.numerics.record import bytes_of

DOCS = Path(__file__).parents[3] / "docs"
# The leak checker needs ptrace, which containers often forbid, and this C has no heap.
ENVIRONMENT = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}


def self_test(folder, *flags):
    objects = [compile_strictly([path], path.with_suffix(".o"), "-c", *flags) for path in sorted(folder.glob("*.c"))]
    program = compile_strictly(objects, folder / "selftest", *flags)
    return subprocess.run([program], capture_output=True, text=True, env=ENVIRONMENT)


def test_the_command_writes_c_that_passes_its_self_test_and_keeps_what_is_there(yawline, tmp_path):
    assert yawline("export", "c", "--out", "c").returncode == 0
    done = self_test(tmp_path / "c", "-O2")
    assert re.fullmatch(r"PASS: 900 ticks; (\d+) of \1 frames are identical.\n", done.stdout), done
    called = subprocess.check_output(["nm", "--undefined-only", tmp_path / "c/yawline.o"], text=True)
    assert "sqrt" in called or "atan" in called
    assert not re.search("alloc|free|printf|abort|exit", called)

    (tmp_path / "c/yawline.h").unlink()
    (tmp_path / "c/yawline.c").write_text("mine")
    with pytest.raises(InputError, match=r"exists already.*--overwrite"):
        write_c(resolve("lane-change-mild"), tmp_path / "c")
    assert (tmp_path / "c/yawline.c").read_text() == "mine"
    assert not (tmp_path / "c/yawline.h").exists()


@pytest.mark.parametrize(("precision", "factor", "level"), [("float64", "1.02", "-O0"), ("float32", "1.2f", "-O2")])
def test_the_self_test_fails_on_another_calibration(tmp_path, precision, factor, level):
    write_c(resolve("lane-change-challenging"), tmp_path, precision)
    calibration = tmp_path / "yawline_calibration.c"
    calibration.write_text(calibration.read_text().replace(".mass = ", f".mass = {factor} * ", 1))
    done = self_test(tmp_path, level)
    assert done.returncode == 1
    assert done.stdout.startswith("FAIL: tick")


def test_float32_passes_its_self_test_under_the_sanitizers(tmp_path):
    write_c(resolve("lane-change-challenging"), tmp_path, "float32")
    done = self_test(tmp_path, *SANITIZERS)
    assert done.stdout.startswith("PASS: 900 ticks"), done


def test_frames_that_share_an_identifier_pass_the_self_test(tmp_path):
    write_c(run_of("start-up", "bamocar", "one"), tmp_path, "float32")
    assert self_test(tmp_path).stdout.startswith("PASS: 700 ticks")


@pytest.fixture(scope="module")
def sanitized(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sanitized")
    files = tick_sources(controller_tick, "float64") | {"replay.c": Path(__file__).with_name("replay.c").read_text()}
    return compile_strictly(write_files(folder, files), folder / "replay", *SANITIZERS)


@pytest.mark.parametrize("choice", CHOICES)
def test_every_choice_is_clean_under_the_sanitizers_on_any_frames(sanitized, tmp_path, choice):
    run = lane_change(choice, {"bus.dbc": write_float_dbc(tmp_path)} if list(CHOICES).index(choice) % 2 else {})
    calibration, table = calibration_of(run), car_bus(run)

    @settings(max_examples=3)
    @given(SEQUENCES)
    def check(sequence):
        inboxes = [bytes_of(inbox).tobytes() for inbox in inboxes_of(run, table, sequence)]
        given = bytes_of(calibration).tobytes() + b"".join(inboxes)
        done = subprocess.run([sanitized], input=given, capture_output=True, env=ENVIRONMENT)
        assert done.returncode == 0, done.stderr.decode()
        state, inbox, outbox, expected = ControllerState(), Mailbox(), Mailbox(), []
        blocks = [
            bind_address(address, calibration, state, inbox, outbox)
            for address in block_addresses("numba", run.controller).values()
        ]
        for content in inboxes:
            bytes_of(inbox).data[:], outbox.count = content, 0
            for block in blocks:
                block()
            expected.append(bytes_of(outbox).tobytes())
        assert done.stdout == b"".join(expected)

    check()


def test_a_users_law_is_exported_and_their_text_stays_text(tmp_path):
    trap = '*/ #error "escaped" /* ??/ \\'
    law = re.search(r"<<'END'\n(.*?)END\n", (DOCS / "own-law.md").read_text(), re.DOTALL)[1]
    law = law.replace("    error = ", f"    # {trap}\n    double = 1.0\n    größe = double\n    error = größe * ")
    (tmp_path / "my law.py").write_text(law.replace('"integral"', repr(trap)), encoding="utf-8")
    names = {"name": trap, "description": f"\n{trap}\n", "vehicle_name": trap}
    run = resolve("lane-change-challenging", overrides={"controller.law": str(tmp_path / "my law.py"), **names})
    write_c(run, tmp_path / "c")
    text = (tmp_path / "c/yawline.c").read_text(encoding="ascii")
    assert "memory[0] = integrate(memory[0], gains[1] * error, situation);" in text
    assert "escaped" in text
    assert re.match(r"PASS: 900 ticks; (\d+) of \1 ", self_test(tmp_path / "c").stdout)


def test_a_law_outside_the_subset_is_refused_by_file_and_line_and_leaves_nothing(tmp_path):
    (tmp_path / "law.py").write_text("def law(gains, memory, car, situation):\n    return car.mass**0.5\n")
    run = resolve("lane-change-mild", overrides={"controller.law": str(tmp_path / "law.py")})
    with pytest.raises(InputError, match=r"law\.py:2: law cannot be exported to C.*math\.pow"):
        write_c(run, tmp_path / "new" / "c")
    assert not (tmp_path / "new").exists()
