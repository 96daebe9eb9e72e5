import ctypes
import os
import pickle
import subprocess
import sys
from enum import IntEnum

import pytest

from yawline.numerics.addresses import call
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, Byte, bytes_of, copy_of, field, record
from yawline.numerics.scalar import interpolate


class Gear(IntEnum):
    LOW = 0
    HIGH = 1


@record
class Part:
    gain: float = field("", "gain", default=2.0)
    raw: Array[Byte] = field("", "bytes", shape=3)


@record
class Whole:
    gear: Gear = field("", "gear")
    parts: Array[Part] = field("", "parts", shape=2)
    table: Array[float] = field("m", "table", shape=3, default=(1.0, 2.0, 4.0))
    total: float = field("m", "result")


@kernel
def scale(part: Part) -> float:
    return part.gain


@kernel
def scale_twice(part: Part) -> float:
    return 2.0 * part.gain


@kernel
def tick(setup: Whole, state: Whole, inbox: Part, outbox: Part) -> None:
    state.gear = Gear.HIGH
    state.total += scale(setup.parts[Gear.HIGH]) * interpolate(setup.table, 1.5) + setup.table[Gear.LOW + 1]
    outbox.raw[1] = inbox.raw[0] + 1


@kernel
def tick_by_address(address: int, setup: Whole, state: Whole, inbox: Part, outbox: Part) -> None:
    call(address, setup, state, inbox, outbox)


def test_every_way_to_call_a_tick_works_on_the_same_memory():
    records = Whole(), Whole(), Part(), Part()
    tick(*records)
    tick.bind(*records)()
    tick_by_address(tick.address, *records)
    assert (records[1].total, records[1].gear, records[3].raw[1]) == (24.0, Gear.HIGH, 1)


def test_replacing_a_callee_leaves_the_original_alone():
    changed, original = Whole(), Whole()
    tick.replacing(scale, scale_twice).bind(Whole(), changed, Part(), Part())()
    tick.bind(Whole(), original, Part(), Part())()
    assert (changed.total, original.total) == (14.0, 8.0)


@kernel
def gain(part: Part) -> float:
    return part.gain * scale(part)


def test_a_field_that_is_named_like_a_kernel_is_no_call_of_it():
    assert gain.replacing(scale, scale_twice)(Part()) == 8.0


def test_a_copy_has_its_own_memory():
    whole = Whole(total=1.0)
    copy, sent = copy_of(whole), pickle.loads(pickle.dumps(whole))
    whole.parts[1].gain = 5.0
    assert copy.parts[1].gain == sent.parts[1].gain == 2.0
    tick.bind(whole, sent, Part(), Part())()
    assert sent.total == 18.0
    bytes_of(whole)[:] = 0
    assert (whole.total, copy.total) == (0.0, 1.0)


def test_a_misspelt_field_raises():
    with pytest.raises(TypeError, match="gian"):
        Part(gian=1.0)


def test_editing_a_called_kernel_invalidates_its_callers(tmp_path):
    (tmp_path / "caller.py").write_text(
        "from yawline.numerics.kernel import kernel\nfrom yawline.numerics.edited import inner\n"
        "@kernel\ndef outer():\n    return inner()\n"
    )
    script = "import yawline.numerics as n; n.__path__.append('.'); import caller; print(caller.outer())"

    def run(value):
        (tmp_path / "edited.py").write_text(
            f"from yawline.numerics.kernel import kernel\n@kernel\ndef inner():\n    return {value}\n"
        )
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, "-B", "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        return done.stdout.strip(), "Compiling" in done.stderr

    assert [run(1), run(1), run(2)] == [("1", True), ("1", False), ("2", True)]


def test_a_callee_prints_and_raises_whether_it_was_just_compiled_or_stored(tmp_path):
    (tmp_path / "callees.py").write_text(
        "from yawline.numerics.kernel import kernel\n"
        "@kernel\ndef inner(x):\n    print(x)\n    if x < 0:\n        raise ValueError('negative')\n"
        "@kernel\ndef middle(x):\n    inner(sum([x * n for n in range(3)]))\n"
        "@kernel\ndef first(x):\n    middle(x)\n"
        "@kernel\ndef second(x):\n    middle(x)\n"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    for name in ("first", "second", "second"):  # nothing is stored, then the callees are, then everything
        command = [sys.executable, "-c", f"from callees import {name}; {name}(0.5); {name}(-1.0)"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert (done.stdout, done.stderr.splitlines()[-1]) == ("1.5\n-3.0\n", "ValueError: negative"), done.stderr
    assert len(list(tmp_path.rglob("inner-*.kernel"))) == 1


def test_another_numba_runs_kernels_without_the_store(tmp_path):
    (tmp_path / "other.py").write_text(
        "import numba\n"
        "numba.__version__ = '0.99.0'\n"
        "del numba.core.compiler.CompileResult._rebuild, numba.core.compiler.CompileResult._reduce\n"
        "from yawline.numerics.kernel import kernel\n"
        "from yawline.numerics.record import field, record\n"
        "@record\nclass Count:\n    value: float = field('', 'count', default=1.0)\n"
        "@kernel\ndef double(count: Count) -> None:\n    count.value *= 2.0\n"
        "count = Count()\ndouble(count)\ndouble.bind(count)()\nprint(count.value, double.is_compiled)\n"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "other.py"], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout == "4.0 False\n", done.stderr
    assert done.stderr.count("at every start with numba 0.99.0") == 1
    assert not list(tmp_path.rglob("*.kernel"))


def test_nested_records_are_aligned_as_in_c():
    @record
    class Flagged:
        marks: Array[bool] = field("", "flags", shape=3)
        part: Part = field("", "part")

    class PartInC(ctypes.Structure):
        _fields_ = (("gain", ctypes.c_double), ("raw", ctypes.c_uint8 * 3))

    class FlaggedInC(ctypes.Structure):
        _fields_ = (("marks", ctypes.c_bool * 3), ("part", PartInC))

    flagged = Flagged()
    flagged.part.gain = 7.0
    assert ctypes.sizeof(FlaggedInC) == len(bytes_of(flagged))
    assert FlaggedInC.from_buffer(bytes_of(flagged)).part.gain == 7.0
