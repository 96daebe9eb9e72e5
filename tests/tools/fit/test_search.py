import numpy as np
import pytest

from yawline.tools.fit.search import Factor, Shift, search

TIMES = np.linspace(0.0, 4.0, 200)
KNOBS = {"rate": Factor(1.0, 0.7), "offset": Shift(0.0, 0.5), "unseen": Factor(3.0, 1.0)}
START = {"rate": 1.0, "offset": 0.0, "unseen": 3.0}


def errors(table):
    noise = np.random.default_rng(1).normal(0.0, 0.01, len(TIMES))
    return np.exp(-table["rate"] * TIMES) + table["offset"] - (np.exp(-2.5 * TIMES) - 0.3 + noise)


@pytest.mark.parametrize(
    "hint", [None, {"rate": 2.4, "offset": -0.3, "unseen": 6.0}, {"rate": 1e-9, "offset": 50.0, "unseen": 0.0}]
)
def test_known_values_come_back_and_what_the_errors_cannot_tell_stays_whatever_the_hint(hint):
    found = search(START, KNOBS, errors, price=0.01, hint=hint)
    assert found == pytest.approx({"rate": 2.5, "offset": -0.3, "unseen": 3.0}, rel=0.05)
