"""All that one controller offers over XCP. The server's layout, the C and the A2L are made from this."""

import base64
import hashlib
import math
import struct
from dataclasses import dataclass

import can
import numpy as np

from yawline.controller.design.calibrate import Tuning
from yawline.controller.log import ControllerLog
from yawline.controller.situation import Measured
from yawline.controller.tick import Calibration
from yawline.controller.xcp.gains import Gain, Path, Target, tunable
from yawline.controller.xcp.protocol import (
    CHECK_AT,
    GAINS_AT,
    IDENTITY_BYTES,
    MAX_ODTS,
    MEASURED_AT,
    ONLY_READ,
    PACKET,
    WORD,
    Command,
    XcpLayout,
)
from yawline.dbc.frames import MAILBOX_FRAMES
from yawline.dbc.load import frame_time
from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import fields_of
from yawline.numerics.settings import suggest

LARGEST_STANDARD_ID = 0x7FF
MOST_LOAD = 0.95
OTHER_FRAMES = 2  # a tick, besides DAQ: the answer to a command, and a board's timing
SENSORS = ("steer", "throttle", "brake_pedal", "yaw_rate", "ax", "ay")


@dataclass(frozen=True)
class Measurement:
    name: str
    unit: str
    meaning: str
    whole: bool  # an integer, and otherwise a float
    path: Path  # from the ControllerState down; empty for the count of ticks, which comes first


@dataclass(frozen=True)
class Catalogue:
    request_id: int  # over 0x7FF, an identifier has 29 bits
    response_id: int
    bitrate: int
    period_ms: int
    odts: int
    measurements: list[Measurement]
    gains: list[Gain]
    targets: list[Target]

    @property
    def identity(self) -> str:
        """The same for any two controllers that one A2L fits."""
        names = [m.name for m in self.measurements], [gain.key for gain in self.gains], self.period_ms
        return f"yawline {base64.b64encode(hashlib.sha256(repr(names).encode()).digest()).decode()}"[:IDENTITY_BYTES]

    def address_of(self, name: str) -> int:
        for start, names in (
            (MEASURED_AT, [measurement.name for measurement in self.measurements]),
            (GAINS_AT, [gain.key for gain in self.gains]),
        ):
            if name in names:
                return start + WORD * names.index(name)
        raise KeyError(name)

    def setting(self, key: str, value: float | None, place: str) -> can.Message:
        """The request that gives a gain this value, or without one only reads it."""
        keys = [gain.key for gain in self.gains]
        if key not in keys:
            raise InputError(f"{place}: {key:.60} cannot be tuned during a run. {suggest(key, keys)}")
        gain = self.gains[keys.index(key)]
        if value is not None and not gain.low <= value <= gain.high:
            raise InputError(f"{place}: {key}: {value:g} is out of range. Give {gain.low:g} to {gain.high:g}.")
        data = struct.pack("<BB2s", Command.USER_CMD, keys.index(key), self.identity[CHECK_AT:].encode())
        data += struct.pack("<I", ONLY_READ) if value is None else struct.pack("<f", value)
        extended = self.request_id > LARGEST_STANDARD_ID
        return can.Message(arbitration_id=self.request_id, is_extended_id=extended, data=data)

    def layout(self) -> XcpLayout:
        layout = XcpLayout(period_ms=self.period_ms, odts=self.odts, measured=len(self.measurements))
        layout.gains = len(self.gains)
        layout.identity[:] = list(self.identity.encode())
        for index, gain in enumerate(self.gains):
            bits = np.array([gain.start, gain.low, gain.high], np.float32).view(np.uint32)
            layout.reference[index], layout.lowest[index], layout.highest[index] = bits
        return layout


def catalogue_of(
    tuning: Tuning, calibration: Calibration, ids: tuple[int, int], bitrate: int, load: float
) -> Catalogue:
    """DAQ gets the room that `load` leaves on the main bus, so that it cannot hold up the next tick's requests."""
    table, seconds = calibration.bus, frame_time(PACKET, max(ids) > LARGEST_STANDARD_ID, False, bitrate)
    on_the_bus = math.floor((MOST_LOAD - load) * tuning.step / seconds) - 1  # the master's request
    in_the_outbox = MAILBOX_FRAMES - int(table.message_count - table.incoming)
    odts = min(max(min(on_the_bus, in_the_outbox) - OTHER_FRAMES, 0), MAX_ODTS)
    measurements = [Measurement("tick", "", "ticks before this one, since power-on", True, ())]
    measurements += [
        Measurement(own.name, own.unit, own.meaning, own.kind is not float, ("log", own.name))
        for own in fields_of(ControllerLog)
    ]
    measurements += [
        Measurement(f"sensor_{own.name}", own.unit, own.meaning, False, ("situation", "measured", own.name))
        for own in fields_of(Measured)
        if own.name in SENSORS
    ]
    return Catalogue(*ids, bitrate, round(tuning.step * 1e3), odts, measurements, *tunable(tuning, calibration))
