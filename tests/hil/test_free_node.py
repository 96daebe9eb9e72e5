"""The emulated ECU as a free-standing node behind an adapter."""

import concurrent.futures
import contextlib
import threading

import can
import pytest

from tests.dbc.adapters.slcan_mock import SlcanMock
from yawline.hil.free_node import serve_controller
from yawline.hil.scenario import resolve_drive
from yawline.numerics.errors import RunError


def test_it_answers_a_tester_while_another_thread_waits_on_the_driver_and_ends_when_unplugged(tmp_path, monkeypatch):
    readers, read = set(), can.BusABC.recv
    monkeypatch.setattr(can.BusABC, "recv", lambda *args: readers.add(threading.current_thread()) or read(*args))
    present = can.Message(arbitration_id=0x7E0, is_extended_id=False, data=bytes.fromhex("023e00"))
    run = resolve_drive(None, {"core": "arm"})
    with concurrent.futures.ThreadPoolExecutor(1) as pool, contextlib.closing(SlcanMock()) as adapter:
        ticking = pool.submit(threading.current_thread).result()
        node = pool.submit(serve_controller, run, [adapter.name], flash_file=tmp_path / "ecu.flash", duration=600)
        while not (answers := adapter.take(0.05)) and not node.done():
            adapter.deliver([present] if "O" in adapter.commands else [])
        assert (answers[0].arbitration_id, answers[0].data[:3].hex()) == (0x7E8, "027e00")
        assert readers and ticking not in readers
        adapter.close()
        with pytest.raises(RunError, match="still plugged in"):
            node.result()
