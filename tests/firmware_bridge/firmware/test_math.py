"""The target's own mathematics, run on the emulated cores and judged by numpy."""

import functools

import numpy as np
import pytest

from yawline.firmware_bridge.emulator.chip import SLOT, SLOTS
from yawline.firmware_bridge.emulator.ecu import Ecu
from yawline.firmware_bridge.toolchain.programs import emulated_port, link_application, sources
from yawline.firmware_bridge.toolchain.target import Cpu

UNARY = "sqrt fabs floor ceil trunc sin cos tan asin acos atan exp expm1 log log10 log1p sinh cosh tanh".split()  # noqa: SIM905
BINARY = ["copysign", "fmod", "hypot", "atan2", "pow"]
CASES = {
    **{name: f"result = MATH({name})(x)" for name in UNARY},
    **{name: f"result = MATH({name})(x, y)" for name in BINARY},
}
PROGRAM = """
#include <math.h>
#include <string.h>
#include "board.h"
void run(void)
{
    for (BoardFrame frame;; board_idle(1000)) {
        while (board_can_receive(&frame)) {
            math_real x, y, result = 0;
            memcpy(&x, frame.data, sizeof x), memcpy(&y, frame.data + 8, sizeof y);
            switch (frame.id) { %s }
            memcpy(frame.data, &result, sizeof result);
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


def compute(cpu, name, x, y):
    layout = np.dtype({"names": ["x", "y"], "formats": [REAL[cpu]] * 2, "offsets": [0, 8], "itemsize": 16})
    values = np.zeros(len(x), layout)
    values["x"], values["y"] = x, y
    frames = np.zeros(len(values), SLOT)
    frames["can_id"], frames["length"] = list(CASES).index(name), 16
    frames["payload"][:, :16] = values.view("u1").reshape(-1, 16)
    sent = [calculator(cpu).chip.run(0, frames[start : start + SLOTS]) for start in range(0, len(frames), SLOTS)]
    return np.concatenate(sent)["payload"][:, :16].copy().view(layout)[:, 0]["x"]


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
        wanted, got = exact.astype(real), compute(cpu, name, x, y)
        plain = np.isfinite(wanted) & (wanted != 0)
        allowed = 4 + 2 * np.abs(np.log(np.abs(exact))) * (name == "pow")
        assert np.all((np.abs(got - exact) <= allowed * np.spacing(np.abs(wanted)))[plain])
    np.testing.assert_array_equal(got[~plain], wanted[~plain])
