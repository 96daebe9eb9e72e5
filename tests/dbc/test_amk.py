"""Our inverter frames against an independent team's DBC."""

import cantools
import pytest

from tests.firmware_bridge.export.closed_loop import drive
from yawline.dbc.database import YAWLINE_DBC, load_dbc
from yawline.dbc.link import Post, unpack_frames
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import calibration_of
from yawline.hil.setup.controller_core import Core

THEIR_NAMES = {
    "setpoint_on": "bInverterOn",
    "setpoint_dc_on": "bDcOn",
    "setpoint_enable": "bEnable",
    "setpoint_error_reset": "bErrorReset",
    "setpoint_speed": "TargetVelocity",
    "setpoint_limit_high": "TorqueLimitPositiv",
    "setpoint_limit_low": "TorqueLimitNegativ",
    "inverter_system_ready": "bSystemReady",
    "inverter_error": "bError",
    "inverter_warning": "bWarn",
    "inverter_quit_dc_on": "bQuitDcOn",
    "inverter_dc_on": "bDcOn",
    "inverter_quit_on": "bQuitInverterOn",
    "inverter_on": "bInverterOn",
    "inverter_derating": "bDerating",
    "inverter_speed": "ActualVelocity",
    "inverter_iq": "TorqueCurrent",
    "inverter_id": "MagnetizingCurrent",
    "inverter_motor_temp": "TempMotor",
    "inverter_plate_temp": "TempInverter",
    "inverter_diagnostic": "ErrorInfo",
    "inverter_igbt_temp": "TempIGBT",
}


def test_a_drives_frames_decode_to_the_same_values(data):
    ours, theirs = load_dbc(YAWLINE_DBC.with_name("amk.dbc")), cantools.database.load_file(data / "dbc/amk/pt.dbc")
    faults = [
        {"part": "drive", "kind": "error", "start": 1.5, "duration": 0.1},
        {"part": "drive", "kind": "derating", "start": 3.0},
    ]
    presses = {"driver.speed": {"start": 1.0, "times": [0, 3, 4], "speeds": [30, 34, 10]}}
    scenario = {"vehicle": "sc24", "duration": 5.0, "start": {"speed": 20.0}, "faults": faults}
    run = resolve(scenario, None, presses | {"controller.drive.enabled": True})
    seen = set()
    for frame in frames_of(run):
        message = ours.get_message_by_frame_id(frame.arbitration_id)
        # Their file has two inverters; the rear ones are four identifiers further on.
        twin = ours.get_message_by_name(message.name[:-2] + "F" + message.name[-1]).frame_id
        values = {name[:-3]: value for name, value in message.decode(frame.data).items()}
        assert {THEIR_NAMES[name]: value for name, value in values.items()} == pytest.approx(
            theirs.decode_message(twin, frame.data)
        )
        seen |= {name for name, value in values.items() if value}
    assert seen == set(THEIR_NAMES) - {"inverter_warning"}


def frames_of(run):
    core, frames = Core(None, None, run.controller, calibration_of(run)), []

    def tick(inbox, outbox):
        packed = Post(inbox).take_packed()
        Post(core.inbox).add_packed(packed)
        for block in core.blocks.values():
            block()
        answer = Post(core.outbox).take_packed()
        Post(outbox).add_packed(answer)
        frames.extend(frame for bus, frame in unpack_frames(bytes(packed) + bytes(answer)) if bus > 0)

    drive(run, tick)
    return frames
