import contextlib
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import can
import pytest

from tests.dbc.nodes import Node, frame, write_dbc
from yawline.dbc.routes import find_routes
from yawline.dbc.signal_map import SignalMap
from yawline.dbc.signals import Signal
from yawline.firmware_bridge.gateway import forwarding
from yawline.firmware_bridge.gateway.dbc_relay import Translator
from yawline.numerics.errors import InputError

PATIENCE = 60  # s
CAR = """
BO_ 16 Gyro: 2 A
 SG_ Yaw : 7|16@0- (0.1,0) [0|0] "deg/s" A
BO_ 17 Accelerometer: 1 A
 SG_ Lat : 0|8@1- (0.01,0) [0|0] "g" A
BO_ 18 Brake: 1 A
 SG_ Torque : 0|8@1+ (10,0) [0|0] "Nm" A
"""
SIGNALS = {"yaw_rate": "Yaw", "ay": {"source": "Lat", "sign": -1}, "brake_request_fl": "Torque"}


@contextlib.contextmanager
def bridged(**options):
    """The two buses, and a list that holds the gateway's summary afterwards."""
    stop, started, summary = threading.Event(), threading.Event(), []
    with can.Bus("car", "virtual") as car, can.Bus("ecu", "virtual") as ecu, ThreadPoolExecutor() as pool:
        options |= {"stop": stop, "on_start": lambda _: started.set()}
        job = pool.submit(forwarding.run_gateway, "virtual:car", "virtual:ecu", **options)
        job.add_done_callback(lambda _: started.set())
        try:
            assert started.wait(10 * PATIENCE)
            yield car, ecu, summary
        finally:
            stop.set()
            summary += job.result()


def test_frames_cross_both_ways_and_echoes_do_not(monkeypatch):
    monkeypatch.setattr(forwarding, "ECHO_WINDOW", 10 * PATIENCE)
    with bridged() as (car, ecu, summary):
        for _ in range(2):
            car.send(frame(0x1234, [1, 2], extended=True))
        copies = [ecu.recv(PATIENCE) for _ in range(2)]
        assert [(m.arbitration_id, m.is_extended_id, m.data) for m in copies] == [(0x1234, True, b"\1\2")] * 2
        ecu.send(copies[0])  # as an adapter does that hears itself
        ecu.send(frame(0x1234, [3], extended=True))
        assert car.recv(PATIENCE).data == b"\3"
    assert [(way["received"], way["sent"], way["echoes"]) for way in summary] == [(2, 2, 0), (1, 1, 1)]
    assert 0 < summary[0]["latency_us"]["p50"] <= summary[0]["latency_us"]["max"]


def test_one_way_sends_nothing_to_the_car():
    with bridged(one_way=True) as (car, ecu, summary):
        ecu.send(frame(1, [1]))
        car.send(frame(2, [2]))
        assert ecu.recv(PATIENCE).data == b"\2"
        assert car.recv(0.1) is None
    assert len(summary) == 1


def test_it_translates_in_both_directions(tmp_path):
    mapping = SignalMap.model_validate({"signals": SIGNALS, "messages": {"Gyro": {"timeout": PATIENCE}}})
    controller = Node("controller")
    with bridged(dbc=write_dbc(tmp_path, CAR), signal_map=mapping) as (car, ecu, summary):
        for message in (frame(99, [0]), frame(16, (900).to_bytes(2)), frame(17, [50])):
            car.send(message)
        heard = controller.hear(ecu.recv(PATIENCE))
        assert heard[[Signal.YAW_RATE, Signal.AY]] == pytest.approx([math.pi / 2, -4.903], abs=1e-3)
        ecu.send(controller.send({Signal.BRAKE_REQUEST_FL: 4000})[0])
        assert car.recv(PATIENCE).data == b"\xff"
    assert (summary[0]["ignored"], summary[0]["sent"], summary[1]["saturated"]) == (1, 1, 1)


def test_stale_or_corrupt_input_is_not_passed_on_as_fresh(tmp_path):
    car = find_routes(0.01, write_dbc(tmp_path, CAR), SignalMap.model_validate({"signals": SIGNALS}))
    forth, back = Translator("plant", car, find_routes(0.01)), Translator("controller", find_routes(0.01), car)
    assert forth.notes == ["Sent as zero, since the other bus lacks them: ax."]
    forth.translate(frame(16, [0, 1]), 1.0)
    assert [len(forth.translate(frame(17, [1]), now)) for now in (1.05, 1.2)] == [1, 0]
    request = Node("controller").send()[0]
    assert [len(back.translate(request, now)) for now in (1.0, 1.01)] == [1, 0]
    assert back.counts()["rejected"] == 1


def test_it_does_not_invent_a_measurement(tmp_path):
    mapping = SignalMap.model_validate({"signals": {"yaw_rate": "Yaw"}})
    with pytest.raises(InputError, match="nothing on the other bus gives its ay"):
        forwarding.run_gateway("virtual:a", "virtual:b", dbc=write_dbc(tmp_path, CAR), signal_map=mapping)


def test_the_command(yawline):
    assert "named twice" in yawline("gateway", "virtual:a", "virtual:a").stderr
    done = yawline("gateway", "virtual:a", "virtual:b", "--duration", "0")
    assert done.returncode == 0
    assert "virtual:b -> virtual:a: 0 received, 0 sent" in done.stdout
