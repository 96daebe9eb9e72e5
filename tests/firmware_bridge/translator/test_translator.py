import importlib.util
import math
import re
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.firmware_bridge.c_tools import SANITIZERS, compile_strictly, differences
from tests.firmware_bridge.translator.subset_kernels import Inputs, Point, Results, tick
from yawline.firmware_bridge.export.c_core import c_tick_address
from yawline.firmware_bridge.export.c_sources import calibration_source, tick_sources
from yawline.firmware_bridge.toolchain.host_compiler import write_files
from yawline.numerics.errors import InputError
from yawline.numerics.kernel import bind_address

EDGE_INTS = [0, 1, -1, 7, -7, 64, 2**31 - 1, 2**31, -(2**31), 2**32, 2**63 - 1, -(2**63)]
EDGE_FLOATS = [0.0, -0.0, 0.5, -2.5, 3.0, 2.0**31, -(2.0**31), 1e19, 5e-324, math.inf, -math.inf, math.nan]
ints = st.sampled_from(EDGE_INTS) | st.integers(-(2**63), 2**63 - 1) | st.integers(-9, 9)
floats = st.sampled_from(EDGE_FLOATS) | st.floats() | st.floats(-5, 5)


def assert_same(**values):
    inputs, from_numba, from_c = Inputs(**values), Results(), Results()
    tick.bind(inputs, from_numba, Point(), Point())()
    bind_address(c_tick_address(tick), inputs, from_c, Point(), Point())()
    assert from_c.ints[23] == 1000**5
    assert not differences(from_numba, from_c)


@settings(max_examples=200)
@given(
    x=floats,
    y=floats,
    a=ints,
    b=ints,
    flag=st.booleans(),
    form=st.sampled_from([0, 5]),
    octets=st.tuples(*[st.integers(0, 255)] * 2),
)
def test_c_equals_numba_on_any_numbers(**values):
    assert_same(**values)


def test_c_equals_numba_on_every_pair_of_edge_cases():
    for x, a in zip(EDGE_FLOATS, EDGE_INTS, strict=True):
        for y, b in zip(EDGE_FLOATS, EDGE_INTS, strict=True):
            assert_same(x=x, y=y, a=a, b=b)


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_the_whole_subset_is_free_of_warnings_and_undefined_behaviour(tmp_path, precision):
    main = """
        #include "yawline_python.h"
        static const int64_t ints[] = {0, 1, -1, 64, INT32_MAX, INT32_MIN, INT64_MAX, INT64_MIN};
        static const real reals[] = {0, -2.5, 3, 2147483648.0, (real)1e19, INFINITY, -INFINITY, NAN};
        int main(void) {
            for (int i = 0; i < 64; i++) {
                Inputs inputs = yawline_calibration;
                Results results = {0};
                inputs.a = ints[i / 8], inputs.b = ints[i % 8], inputs.x = reals[i / 8], inputs.y = reals[i % 8];
                yawline_run(&inputs, &results, 0, 0);
                if (results.reals[40] < 5 || py_int(reals[i % 8]) == 1) return 1;
            }
        }"""
    files = tick_sources(tick, precision) | calibration_source(tick, Inputs(), precision) | {"main.c": main + "\n"}
    compile_strictly(write_files(tmp_path, files), tmp_path / "main", *SANITIZERS)
    subprocess.run(tmp_path / "main", check=True)


def test_names_and_comments_carry_over():
    files = tick_sources(tick, "float64")
    for expected in (
        "/* Not the other clamp. */",
        "return -register_; /* and one beside the code */",
        "/* Each of these is past 32 bits. */",
        "#define GRAVITY 1.62 /* m/s^2, on the Moon * / not here */",
        "#define SHAPE_VERY_FLAT 5",
        "interpolate_3(inputs->short_, x) + interpolate_5(inputs->long_, y)",
        "x /= 3.0 * y;",
        "for (int32_t j = 0; j < 3; j++) {",
    ):
        assert expected in files["yawline.c"]
    assert "/* a choice: 0 round, 5 very-flat */" in files["yawline_types.h"]
    assert r"/* ends a comment * / or starts one / * ? ?/ [\xb5m] */" in files["yawline_types.h"]


MODULE = """\
import math
import numpy as np
from tests.firmware_bridge.translator.subset_kernels import Inputs, Results, count
from yawline.numerics.kernel import kernel
TABLE = np.ones(3)
@kernel
def tick(inputs: Inputs, results: Results) -> None:
    {}
"""

# The refused line is marked with "#!".
REFUSED = {
    "for i in range(3):\n  pass\nresults.calls = i #!": "none after its loop",
    "i = 0\nfor k in range(3):\n  results.calls = i #!\n  for i in range(3):\n    pass": "none after its loop",
    "if inputs.flag:\n  x = 1.0\nresults.reals[0] = x #!": "may have no value",
    "for i in range(3):\n  i += 1 #!": "loop's variable",
    "for i in range(0, 9, inputs.a): #!\n  pass": "step has to be a constant",
    "for x in inputs.short: #!\n  pass": "range() only",
    "while inputs.flag: #!\n  pass": "no bound on its time",
    "x = 0\nx += inputs.x #!": "Write 0.0",
    "x, y = 1.0, 2.0\nx, y = y, x #!": "not a number, a record or an array",
    "x = inputs.x ** 3 #!": "Multiply",
    "x = math.pow(inputs.x, 0.5) #!": "rounds it differently",
    "x = inputs.short[1:] #!": "not a number, a record or an array",
    "x = inputs.short[3] #!": "outside an array of 3",
    "x = inputs.short * 2.0 #!": "Loop over the elements",
    "x = np.zeros(3) #!": "zeros() cannot be called",
    "x = TABLE[0] #!": "Keep tables in a record",
    "x = inputs.octets[0] - inputs.octets[1] #!": "unsigned",
    "x = inputs.octets[0] >> 1 if inputs.flag else inputs.a #!": "unsigned",
    "x = inputs.a or 3 #!": "only from bools",
    "x = (1.0 +\n  inputs.z) #!": "no field z",
    "x = 1e-300 #!": "too small for float32",
    "results.calls = inputs.x #!": "Convert it with int()",
    "results.calls += count(results) #!": "line of its own",
    "results.ints[results.calls] = count(results) #!": "line of its own",
    "inputs.short[0] = 1.0 #!": "calibration, which is constant",
    "results.reals = inputs.short #!": "Copy the elements",
    "count(results=results) #!": "by position",
    "tick(inputs, results) #!": "recursion",
    "raise ValueError #!": "`raise` has no counterpart",
}


@pytest.mark.parametrize(("body", "reason"), REFUSED.items())
def test_code_outside_the_subset_is_refused_with_file_and_line(tmp_path, body, reason):
    path = tmp_path / "law.py"
    text = MODULE.format(body.replace("\n", "\n    "))
    path.write_text(text)
    spec = importlib.util.spec_from_file_location("law", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    line = text[: text.index("#!")].count("\n") + 1
    with pytest.raises(InputError, match=rf"{re.escape(str(path))}:{line}: tick cannot .*{re.escape(reason)}"):
        tick_sources(module.tick, "float32")


def test_a_calibration_value_that_float32_cannot_hold_is_refused_by_name():
    with pytest.raises(InputError, match=r"calibration: short: 1e\+300 is too large"):
        calibration_source(tick, Inputs(short=(0.0, 1e300, 0.0)), "float32")
