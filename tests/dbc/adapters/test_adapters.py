import contextlib
from types import SimpleNamespace
from unittest import mock

import can
import pytest
from can.interfaces.pcan import basic, pcan
from serial.tools import list_ports

from tests.dbc.adapters import driver_mocks
from tests.dbc.adapters.slcan_mock import SlcanMock
from tests.dbc.nodes import frame
from yawline.dbc.adapters.detection import detect_buses
from yawline.dbc.adapters.habits import failure_text, troubles_of
from yawline.dbc.adapters.options import silence_warning
from yawline.dbc.adapters.serial_line import check_serial_link
from yawline.dbc.link import open_bus
from yawline.numerics.errors import InputError

pytestmark = pytest.mark.usefixtures("can_ini")


@pytest.fixture
def drivers(monkeypatch):
    return driver_mocks.install(monkeypatch)


@pytest.fixture
def slcan():
    with contextlib.closing(SlcanMock()) as adapter:
        yield adapter


def test_any_option_is_passed_on_and_the_name_outranks_can_ini(drivers, can_ini):
    can_ini.write_text("[default]\nbitrate = 250000\napp_name = CANoe\nserial = 1\n[rig]\nbitrate = 125000\n")
    for name in ("vector:0,1, serial=77,receive_own_messages=false", "kvaser:0,config_context=rig"):
        open_bus(name).shutdown()
    assert drivers[0].channel == "0,1"
    assert drivers[0].options == {"bitrate": 250000, "app_name": "CANoe", "serial": 77, "receive_own_messages": False}
    assert (drivers[1].channel, drivers[1].options["bitrate"]) == (0, 125000)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("kvaser:0,bitrate=250000", {"bitrate": 500_000}, "set 250000 bit/s, not 500000"),
        ("kvaser:0,bitrate=250k", {}, "'250k' is not a bit rate"),
        ("kvaser:0,interface=pcan", {}, "interface is not an option"),
        ("kvaser:,bitrate=1", {}, "INTERFACE:CHANNEL"),
        ("pcan:PCAN_USBBUS1,state=loud", {}, "State config not valid"),
        ("pcan:PCAN_USBBUS1", {"bitrate": 666_666}, "pcan has no bit rate of 666666"),
        ("gs_usb:0", {"fd": True}, "has no CAN FD"),
    ],
)
def test_options_that_would_be_misread_are_refused_before_the_bus_is_opened(drivers, name, options, message):
    with pytest.raises(InputError, match=message):
        open_bus(name, **options)
    assert not drivers


def test_pcans_driver_is_given_bit_timing_for_can_fd(monkeypatch):
    driver = mock.Mock(**{f"{call}.return_value": basic.PCAN_ERROR_OK for call in ("InitializeFD", "SetValue")})
    driver.GetValue.return_value = basic.PCAN_ERROR_OK, b"4.9.0"
    monkeypatch.setattr(pcan, "PCANBasic", lambda: driver)
    open_bus("pcan:PCAN_USBBUS1", bitrate=500_000, data_bitrate=4_000_000).shutdown()
    pairs = (pair.split("=") for pair in driver.InitializeFD.call_args[0][1].decode().split(", "))
    timing = can.BitTimingFd(**{key: int(value) for key, value in pairs})
    assert (timing.nom_bitrate, timing.data_bitrate) == (500_000, 4_000_000)


def test_a_listener_is_silent_whatever_its_options_say_or_else_is_warned_of(drivers, slcan):
    for name in ("vector:0,listen_only=false", "kvaser:0", "pcan:PCAN_USBBUS1", slcan.name):
        open_bus(name, listen_only=True).shutdown()
        assert silence_warning(name) is None
    silent = [driver.options[key] for driver, key in zip(drivers, ("listen_only", "driver_mode", "state"), strict=True)]
    assert silent == [True, False, can.BusState.PASSIVE]
    slcan.take(5.0)
    assert slcan.commands[0] == "L"
    assert all("disturbs the bus" in silence_warning(name) for name in ("ixxat:0", "gs_usb:0", "socketcan:can0"))


def test_slcan_passes_over_acknowledgements_and_cut_lines(slcan):
    with open_bus(slcan.name) as bus:
        text = b"z\rZ\r\rt11\r0011\rt1108AABB\r\xff\xfe\xfd\r\at1101AA\rz\rT1FFFFFFF2BBCCEA5F\rt11"
        slcan.write(text)
        while bus.serialPortOrig.in_waiting < len(text):
            pass
        assert [bytes(message.data) for message in iter(lambda: bus.recv(0), None)] == [b"\xaa", b"\xbb\xcc"]
        slcan.write(b"11DD\r")
        assert bus.recv(60.0).data == b"\xdd"
        assert troubles_of(bus) == {"garbled": 4, "refused": 1}


def test_an_unplugged_slcan_gives_one_error_and_closes_quietly(slcan):
    with open_bus(slcan.name) as bus:
        slcan.close()
        with pytest.raises(can.CanError) as caught:
            bus.recv(1.0)
    assert "still plugged in" in failure_text(slcan.name, caught.value)


def test_ixxat_gets_a_deep_queue_and_its_overrun_is_counted(drivers):
    with open_bus("ixxat:0") as bus:
        assert bus.options["rx_fifo_size"] == 1024
        bus.waiting += [can.CanOperationError("Data overrun occurred"), frame(1, [1])]
        assert [bus.recv(0), bus.recv(0).arbitration_id, troubles_of(bus)["overruns"]] == [None, 1, 1]
        bus.flags = can.BusState.ERROR
        bus.waiting.append(can.CanOperationError("Error warning limit exceeded"))
        with pytest.raises(can.CanError, match="bus-off"):
            bus.recv(0)


def test_gs_usbs_echo_is_not_taken_for_another_nodes_frame(drivers):
    with open_bus("gs_usb:0") as bus:
        bus.send(frame(1, [1]))
        bus.waiting.append(frame(2, [2]))
        assert bus.recv(0).arbitration_id == 2


def test_a_serial_link_is_held_to_its_baud_rate_where_that_counts(monkeypatch):
    ports = [SimpleNamespace(device="COM3", vid=0x1A86), SimpleNamespace(device="COM4", vid=0x16D0)]
    monkeypatch.setattr(list_ports, "comports", lambda **_: ports)
    frames = [(False, 8, False, 0.01)] * 7 + [(True, 8, False, 0.01)] * 4
    for name in ("slcan:com3", "slcan:COM4@115200", "slcan:COM4,tty_baudrate=115200"):
        # Seven lines of 22 characters and four acknowledgements, in 90 % of 10 ms.
        with pytest.raises(InputError, match="runs at 115,200 baud, and these frames need 180,000"):
            check_serial_link(name, frames)
    for name in ("slcan:COM3@230400", "slcan:COM4", "pcan:PCAN_USBBUS1"):
        check_serial_link(name, frames)


def test_adapters_are_listed_without_a_bus_or_the_network_being_touched(monkeypatch, drivers):
    asked = []

    def detect(interface):
        asked.append(interface)
        if interface == "kvaser":
            raise NameError("canGetNumberOfChannels")
        found = {"pcan": {"channel": "PCAN_USBBUS1", "supports_fd": True}, "vector": {"channel": 0, "channel_index": 3}}
        return [found[interface]] if interface in found else []

    monkeypatch.setattr(can, "detect_available_configs", detect)
    ports = [SimpleNamespace(device="COM1", vid=None), SimpleNamespace(device="COM4", vid=1, description="CANable")]
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    assert list(detect_buses()) == ["pcan:PCAN_USBBUS1", "vector:0,channel_index=3", "slcan:COM4"]
    assert not drivers
    assert not {"udp_multicast", "socketcand"} & set(asked)
