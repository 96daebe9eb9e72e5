"""A node's wiring on mocks of the makers' adapters. Each test waits for what it expects, however long that takes."""

import contextlib
import threading
import time

import can
import pytest

from tests.dbc.adapters import driver_mocks
from tests.dbc.adapters.slcan_mock import SlcanMock
from tests.dbc.nodes import frame
from yawline.dbc.frames import Mailbox
from yawline.dbc.link import Post
from yawline.hil.report.timing import timing_lines
from yawline.hil.scenario import resolve_drive
from yawline.hil.setup.adapters import fit_to_adapters
from yawline.hil.setup.assembly import bus_table
from yawline.hil.wiring import adapter, wires
from yawline.hil.wiring.ports import Wiring, plan_buses
from yawline.numerics.errors import InputError, RunError

INERTIAL, BRAKE_REQUEST = 0x110, 0x100
PATIENT_STEP = 0.1  # so that a stall of the host makes no frame old

pytestmark = pytest.mark.usefixtures("can_ini")


@pytest.fixture
def drivers(monkeypatch):
    monkeypatch.setattr(adapter, "BLOCKED_SECONDS", 0.05)
    return driver_mocks.install(monkeypatch)


@pytest.fixture
def slcan():
    with contextlib.closing(SlcanMock()) as mock:
        yield mock


@pytest.fixture
def wire():
    def connect(name):
        table = bus_table(resolve_drive(), "controller")
        wiring = Wiring(plan_buses([name], table, 500_000, None), table, closing)
        wiring.get_ready(PATIENT_STEP)
        return wiring

    with contextlib.ExitStack() as closing:
        yield connect


def until(done, wiring, sending=False):
    end = time.monotonic() + 30
    while not done():
        assert time.monotonic() < end
        wiring.listen(0.002)
        if sending:
            request(wiring)


def request(wiring, value=0):
    post = Post(Mailbox())
    post.add(frame(BRAKE_REQUEST, [value] * 8))
    wiring.bridge.bind(wires.send, wiring.wires, post.mailbox)()


def delivered(wiring):
    post = Post(Mailbox())
    wiring.bridge.bind(wires.deliver, wiring.wires, post.mailbox)()
    return [message.data[0] for _, message in post.take()]


def sample(value, stamp=0.0):
    return can.Message(timestamp=stamp, arbitration_id=INERTIAL, is_extended_id=False, data=[value] * 8)


@pytest.mark.parametrize("interface", ["pcan", "vector", "kvaser", "ixxat", "gs_usb"])
def test_frames_pass_both_ways(drivers, wire, interface):
    wiring = wire(f"{interface}:0")
    request(wiring, 7)
    drivers[0].waiting.extend([sample(1), sample(2)])
    until(lambda: wiring.heard == 2 and drivers[0].sent, wiring)
    assert (delivered(wiring), drivers[0].sent[0].data[0], wiring.dropped) == ([1, 2], 7, 0)


def test_a_driver_that_hangs_holds_up_no_call_and_its_old_requests_are_never_sent(drivers, wire):
    wiring, entered, free = wire("vector:0"), threading.Semaphore(0), threading.Event()
    driver, send = drivers[0], drivers[0].send
    driver.send = lambda *arguments: (entered.release(), free.wait(), send(*arguments))
    driver._recv_internal = lambda timeout: (entered.release(), free.wait(), (None, True))[-1]
    request(wiring, 1)
    assert entered.acquire(timeout=30) and entered.acquire(timeout=30)
    request(wiring, 2)
    wiring.listen(4 * PATIENT_STEP)
    request(wiring, 3)
    free.set()
    until(lambda: len(driver.sent) == 2, wiring)
    assert ([message.data[0] for message in driver.sent], wiring.dropped) == ([1, 3], 1)


@pytest.mark.parametrize("name", ["kvaser:0", "socketcan:can0", "slcan"])
def test_a_backlog_is_dropped_and_reported(drivers, slcan, wire, name):
    wiring = wire(slcan.name if name == "slcan" else name)
    deliver = slcan.deliver if name == "slcan" else drivers[0].waiting.extend
    deliver([sample(1, time.time())] * 5)
    time.sleep(6 * PATIENT_STEP)
    deliver([sample(2, time.time())])
    until(lambda: wiring.heard + wiring.backlog == 6, wiring)
    assert (delivered(wiring), wiring.backlog) == ([2], 5)
    process = {"pid": 1, "ticks": 9, "overruns": 0, "backlog": wiring.backlog}
    assert "5 frames were read too late" in timing_lines({"controller": process})[-1]


def test_a_backlog_inside_a_driver_is_known_by_its_stamps_and_a_slow_clock_is_not_taken_for_one(drivers, wire):
    wiring, free = wire("pcan:0"), threading.Event()
    driver, receive = drivers[0], drivers[0]._recv_internal
    for count in (1, 2):
        driver.waiting.append(sample(count, 100.0))
        until(lambda count=count: wiring.heard == count, wiring)
        time.sleep(4 * PATIENT_STEP)
    driver._recv_internal = lambda timeout: free.wait() and receive(timeout)
    time.sleep(6 * PATIENT_STEP)
    driver.waiting.append(sample(3, 100.0))
    free.set()
    until(lambda: wiring.heard + wiring.backlog == 3, wiring)
    assert (delivered(wiring), wiring.backlog) == ([1, 2], 1)


@pytest.mark.parametrize("interface", driver_mocks.BUS_OFF)
def test_bus_off_ends_the_node_with_one_message(drivers, wire, interface):
    wiring = wire(f"{interface}:0")
    drivers[0].waiting.append(driver_mocks.BUS_OFF[interface])
    with pytest.raises(RunError, match=f"Bus {interface}:0 went bus-off.*terminators"):
        until(lambda: False, wiring)


@pytest.mark.parametrize("interface", ["kvaser", "vector", "socketcan"])
def test_a_full_queue_ends_the_node_unless_it_is_still_alone(drivers, wire, interface):
    wiring = wire(f"{interface}:0")
    drivers[0].send_error = can.CanOperationError("Transmit buffer overflow")
    until(lambda: wiring.dropped > 50, wiring, sending=True)
    drivers[0].waiting.append(sample(1, time.time()))
    with pytest.raises(RunError, match="has refused frames"):
        until(lambda: False, wiring, sending=True)


def test_slcan_that_refuses_frames_or_is_unplugged_ends_the_node(drivers, slcan, wire):
    wiring, slcan.full = wire(slcan.name), True
    slcan.deliver([sample(1)])
    with pytest.raises(RunError, match="has refused frames"):
        until(slcan.take, wiring, sending=True)
    slcan.close()
    with pytest.raises(RunError, match="still plugged in"):
        until(lambda: False, wiring)


def test_a_run_takes_the_adapters_bit_rate_unless_it_states_one(can_ini):
    def rate(bus, **overrides):
        return fit_to_adapters(resolve_drive(None, overrides), [bus], "controller").bus.bitrate

    assert (rate("pcan:0"), rate("pcan:0,bitrate=1000000")) == (500_000, 1_000_000)
    can_ini.write_text("[default]\nbitrate = 250000\n")
    assert (rate("pcan:0"), rate("pcan:0", **{"bus.bitrate": 500_000})) == (250_000, 500_000)
    assert rate("yawline:bench") == 500_000


def test_a_slow_link_is_refused_and_a_loud_listener_is_warned_of_before_the_bus_is_opened(yawline):
    with pytest.raises(InputError, match="115,200 baud"):
        fit_to_adapters(resolve_drive(), ["slcan:absent@115200"], "controller")
    said = yawline("run", "--stage", "vehicle", "--bus", "socketcan:absent0").stderr
    assert 0 <= said.find("silent only if") < said.find("cannot be opened")
