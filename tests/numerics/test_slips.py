"""A scenario as people type it."""

import pytest

from tests.garbling import garbled
from yawline.hil.scenario import resolve
from yawline.numerics.errors import InputError
from yawline.numerics.settings import dump

CLEAN = """format = 1
vehicle = "saloon"
duration = 2.5
[road]
mu = 0.5
[controller]
law = "lqr"
[controller.drive]
enabled = false
[driver.steering]
kind = "step"
amplitude_deg = -30
"""


def resolved(folder, content):
    (folder / "s.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return dump(resolve(folder / "s.toml"))


@pytest.mark.parametrize(
    "changes",
    [
        {"format": "```toml\nformat", "-30\n": "-30\n```\n"},
        {" = ": "\xa0=\xa0", '"step"': "\u201cstep\u201d", "-30": "\u221230"},
        {"2.5": "2,5", "0.5": ".5", "false": "False"},
        {"1\n": '"1"\n', "2.5": '"2.5"', "0.5": '"0.5"', "-30": '"-30"', "false": '"false"'},
        {"step": "Step.", "lqr": "LQR", "saloon": "Saloon"},
        {"duration": "Duration", "[road]": "[Road]", "amplitude_deg": "Amplitude_Deg", "kind": "KIND"},
    ],
    ids=range(6),
)
def test_a_slip_with_one_meaning_gives_the_same_run(tmp_path, changes):
    text = CLEAN
    for old, new in changes.items():
        text = text.replace(old, new)
    assert resolved(tmp_path, text) == resolved(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("2.5", "2,500", "line 3.*thousands or decimals"), ("mu = 0.5", "mu = 0.5\nMu = 0.4", "Did you mean 'mu'")],
)
def test_one_with_two_meanings_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        resolved(tmp_path, CLEAN.replace(old, new))


def test_a_garbled_file_gives_a_run_or_a_message(tmp_path):
    for seed in range(100):
        try:
            assert resolved(tmp_path, garbled(CLEAN.encode(), seed))["duration"] > 0
        except InputError as error:
            assert "s.toml" in str(error) or "no such vehicle" in str(error)
