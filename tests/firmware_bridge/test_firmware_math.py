"""The target's own mathematics, run on the emulated cores and judged by numpy."""

import functools

import numpy as np
import pytest

from yawline.firmware_bridge.chip import SLOT, SLOTS
from yawline.firmware_bridge.emulator import Ecu
from yawline.firmware_bridge.programs import emulated_port, link_application, sources
from yawline.firmware_bridge.target import Cpu

UNARY = "sqrt fabs floor ceil trunc sin cos tan asin acos atan exp expm1 log log10 log1p sinh cosh tanh".split()  # noqa: SIM905
BINARY = ["copysign", "fmod", "hypot", "atan2", "pow"]
CASES = {
    **{name: f"result = MATH({name})(x)" for name in UNARY},
    **{name: f"result = MATH({name})(x, y)" for name in BINARY},
    "to_real": "result = (math_real)whole",
    "to_whole": "whole = (int64_t)x",
}
PROGRAM = """
#include <math.h>
#include <string.h>
#include "board.h"
void run(void)
{
    for (BoardFrame frame;; board_idle(0)) {
        while (board_can_receive(&frame)) {
            math_real x, y, result = 0;
            int64_t whole;
            memcpy(&x, frame.data, sizeof x), memcpy(&y, frame.data + 8, sizeof y), memcpy(&whole, frame.data + 16, 8);
            switch (frame.id) { %s }
            memcpy(frame.data, &result, sizeof result), memcpy(frame.data + 16, &whole, 8);
            board_can_send(&frame);
        }
    }
}
"""
REAL = {Cpu.M4F: np.float32, Cpu.M7: np.float64}


@functools.cache
def calculator(cpu):
    text = PROGRAM % "".join(f"case {number}: {line}; break;" for number, line in enumerate(CASES.values()))
    ecu = Ecu(cpu)
    ecu.install(link_application({**sources("libm"), "test.c": text.encode()}, cpu, emulated_port()).code)
    return ecu


def compute(cpu, name, x=0.0, y=0.0, whole=0):
    layout = np.dtype({"names": ["x", "y", "whole"], "formats": [REAL[cpu], REAL[cpu], "i8"], "offsets": [0, 8, 16]})
    values = np.zeros(np.broadcast(x, y, whole).size, layout)
    values["x"], values["y"], values["whole"] = x, y, whole
    frames = np.zeros(len(values), SLOT)
    frames["can_id"], frames["length"] = list(CASES).index(name), 24
    frames["payload"][:, :24] = values.view("u1").reshape(-1, 24)
    sent = [calculator(cpu).chip.run(0, frames[start : start + SLOTS]) for start in range(0, len(frames), SLOTS)]
    return np.concatenate(sent)["payload"][:, :24].copy().view(layout)[:, 0]


@pytest.mark.parametrize("cpu", Cpu)
@pytest.mark.parametrize("name", UNARY + BINARY)
def test_a_function_is_right_to_four_units_in_the_last_place(cpu, name):
    rng, real = np.random.default_rng(1), REAL[cpu]
    special = [0.0, -0.0, 1.0, -1.0, 2.0, -3.0, 0.5, np.inf, -np.inf, np.nan]
    spread = [
        *rng.uniform(-3, 3, (2, 1000)).T,
        *(rng.choice([-1, 1], (1000, 2)) * 10 ** rng.uniform(-9, 1.9, (1000, 2))),
    ]
    x, y = np.array([*spread, *((a, b) for a in special for b in special)], real).T
    with np.errstate(all="ignore"):
        exact = getattr(np, name)(*(value.astype(np.longdouble) for value in (x, y)[: 1 + (name in BINARY)]))
        wanted, got = exact.astype(real), compute(cpu, name, x, y)["x"]
        plain = np.isfinite(wanted) & (wanted != 0)
        allowed = 4 + 2 * np.abs(np.log(np.abs(exact))) * (name == "pow")
        assert np.all((np.abs(got - exact) <= allowed * np.spacing(np.abs(wanted)))[plain])
    np.testing.assert_array_equal(got[~plain], wanted[~plain])


@pytest.mark.parametrize("cpu", Cpu)
def test_conversions_of_64_bit_integers_are_exact(cpu):
    rng = np.random.default_rng(2)
    ties = [
        sign * (2**bits + 2 ** (bits - 24) + off) for bits in range(30, 62) for off in (-1, 0, 1) for sign in (1, -1)
    ]
    whole = np.array([*(rng.integers(-(2**62), 2**62, 2000) >> rng.integers(0, 62, 2000)), *ties, 2**31, -(2**31)])
    np.testing.assert_array_equal(compute(cpu, "to_real", whole=whole)["x"], whole.astype(REAL[cpu]))
    x = (whole * 0.77).astype(REAL[cpu])
    np.testing.assert_array_equal(compute(cpu, "to_whole", x)["whole"], x.astype(np.int64))
