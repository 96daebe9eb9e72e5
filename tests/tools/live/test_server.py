"""The page's server and the bench behind it, without a browser."""

import http.client
import socket
import subprocess
import sys
import uuid
from urllib.parse import urlsplit

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosedError, InvalidStatus

from tests.tools.live.live_run import PATIENCE, Viewer, live, socket_of
from yawline.hil.scenario import resolve
from yawline.numerics.errors import InputError
from yawline.tools.live import board as boards
from yawline.tools.live.job import resolve_live
from yawline.tools.live.server import serving


@pytest.fixture(scope="module")
def served():
    board = boards.Board(0.01)
    with serving(board) as address:
        yield board, address


def status(address, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=PATIENCE)
    connection.request("GET", path, headers=headers)
    with connection.getresponse() as response:
        return response.status


def test_only_the_token_with_the_pages_own_host_and_origin_gets_in(served):
    _, address = served
    parts = urlsplit(address)
    own = f"/?{parts.query}"
    assert parts.hostname == "127.0.0.1"
    assert status(address, own) == status(address, own, Host="localhost:9000") == 200
    assert {status(address, path) for path in ("/", "/?token=", own + "x", "/?token=%C3%A9", "/socket")} == {403}
    assert status(address, own, Host="other.example") == status(address, own, Origin="http://other.example") == 403
    assert status(address, f"/../server.py?{parts.query}") == 404
    for refused, origin in ((address[:-1], None), (address, "http://127.0.0.1:1"), (address, "null")):
        with pytest.raises(InvalidStatus, match="403"), socket_of(refused, origin=origin):
            pass


@pytest.mark.parametrize("text", ["", "[]", '{"do": "drive", "steer_deg": NaN}', '{"do": "eval"}', "x" * 20_000])
def test_a_message_that_is_not_the_pages_ends_that_link_and_does_nothing(served, text):
    board, address = served
    with socket_of(address) as link, pytest.raises(ConnectionClosedError):
        link.send(text)
        link.recv(PATIENCE)
    assert board.driving is None and board.orders.empty()


def test_a_port_in_use_is_one_message():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="--port"):
        serving(boards.Board(0.01), taken.getsockname()[1]).__enter__()


def test_the_board_keeps_a_fixed_number_of_rows_at_100_hz():
    board, rows = boards.Board(0.001), np.zeros(100_000, [("t", float), ("mode", np.int64)])
    rows["t"], rows["mode"] = np.arange(len(rows)), 3
    for piece in np.array_split(rows, 777):
        board.add(piece)
    times, modes = np.frombuffer(board.news(0, 0, ["t", "mode", "none"])[-16 * boards.ROWS_AN_ANSWER :]).reshape(2, -1)
    assert (times[0], set(np.diff(times)), set(modes)) == (len(rows) - 10 * boards.KEPT_ROWS, {10}, {3})


def test_a_page_that_falls_silent_lets_go_and_the_emulated_ecu_is_tuned(tmp_path):
    with live(tmp_path, "--stage", "hil", "--core", "arm", "--lockstep") as run, socket_of(run.address) as link:
        page = Viewer(link, ["t", "steer_wheel", "brake_pedal"])
        page.until(lambda: True)
        page.send(do="tune", key="pi.sideslip", value=3)
        page.until(lambda: page.gain("pi.sideslip") == 3)
        page.send(do="drive", steer_deg=20, pedals=[0, 0.1])
        page.until(lambda: page.latest["steer_wheel"] > 0.3 and page.latest["brake_pedal"] == 0.1)
        with socket_of(run.address) as second:
            other = Viewer(second, page.names)
            other.until(lambda: other.latest["t"] > page.latest["t"] and other.latest["steer_wheel"] == 0)
            assert other.latest["brake_pedal"] != 0.1


@pytest.mark.parametrize("flags", [["--xcp", "--set", "controller.pi.gain=0.5"], []])
def test_an_outside_ecus_own_gains_are_shown_or_its_silence_is(tmp_path, flags):
    bus = f"yawline:{uuid.uuid4().hex}"
    with subprocess.Popen([sys.executable, "-m", "yawline.tools", "ecu", "--bus", bus, *flags], stdout=-1) as ecu:
        try:
            ecu.stdout.readline()
            with live(tmp_path, "--stage", "hil", "--bus", bus, "--xcp") as run, socket_of(run.address) as link:
                page = Viewer(link)
                page.until(lambda: True)
                assert page.gain("pi.gain") == 0.5 if flags else "did not answer over XCP" in page.facts["notice"]
        finally:
            ecu.kill()


@pytest.mark.parametrize("allowed", [False, True])
def test_in_a_car_it_only_watches_unless_the_command_line_allows_tuning(tmp_path, allowed):
    bus = f"yawline:{uuid.uuid4().hex}"
    with (
        live(tmp_path, "--stage", "vehicle", "--bus", bus, *["--xcp"] * allowed) as run,
        socket_of(run.address) as link,
    ):
        page = Viewer(link)
        page.until(lambda: True)
        page.send(do="drive", steer_deg=20)
        page.send(do="road", mu=0.3)
        page.send(do="tune", key="pi.gain", value=2)
        if not allowed:
            page.send(do="stop")
        sent_at = page.latest["t"]
        page.until(lambda: page.gain("pi.gain") == 2 if allowed else page.latest["t"] > sent_at + 1)
    assert [change.parts() for change in resolve(tmp_path / "run.toml").script] == [["tune"]] * allowed


def test_a_file_cannot_allow_tuning_in_a_car(tmp_path):
    (tmp_path / "drive.toml").write_text('duration = 9\nstage = "vehicle"\nbus.xcp = true\n')
    assert not resolve_live(str(tmp_path / "drive.toml"), None, {}).bus.xcp
