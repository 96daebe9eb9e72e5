import sys
import threading

import pytest

from yawline.numerics.errors import InputError
from yawline.tools.terminal import working


def test_a_bar_shows_on_a_terminal_and_ends_with_a_job_that_fails(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with pytest.raises(InputError), working("Replaying [red]a\x07.csv") as bar:
        raise InputError("bad")
    shown = capsys.readouterr()
    assert "Replaying [red]a .csv" in shown.err
    assert (shown.out, bar.live.is_started) == ("", False)


def test_a_pipe_gets_no_bar_and_no_thread(capsys):
    threads = set(threading.enumerate())
    with working("Replaying"):
        assert set(threading.enumerate()) <= threads
    assert capsys.readouterr() == ("", "")
