"""Replay vectors, and a C program that holds the exported controller to them."""

from collections.abc import Iterator, Sequence

import numpy as np

from yawline.controller.tick import Calibration, ControllerState
from yawline.dbc.codec import BusTable, Port, receive
from yawline.dbc.frames import Frame, Mailbox
from yawline.dbc.signals import SIGNAL_COUNT, Signal
from yawline.firmware_bridge.export.c_sources import Tick, render, translated
from yawline.firmware_bridge.translator.spelling import Precision, float_text
from yawline.numerics.kernel import kernel
from yawline.numerics.record import bytes_of, copy_of

# Another maths library, or float32, moves a value by a step of its signal and by this share of its largest value.
ROUNDING_SHARE = {"float64": 1e-6, "float32": 0.01}
ASTRAY_SHARE = {"float64": 0.0, "float32": 0.02}  # of the ticks
_DISCRETE = (Signal.MODE, Signal.REASONS)


@kernel
def overhear(table: BusTable, port: Port, frames: Mailbox) -> None:
    receive(table, port, frames, 0.0)


def self_test_sources(
    calibration: Calibration, precision: Precision, tick: Tick, inboxes: Sequence[Mailbox]
) -> dict[str, str]:
    rows, peaks = [], np.zeros(SIGNAL_COUNT)
    for number, (inbox, outbox, port) in enumerate(_replay(calibration, tick, inboxes)):
        rows.append(f"/* tick {number} */")
        for mailbox in (inbox, outbox):
            rows += [f"{mailbox.count},", *map(_frame_row, mailbox.frames[: mailbox.count])]
        peaks = np.fmax(peaks, np.abs(port.value))
    steps = {int(slot.signal): abs(slot.scale) for slot in reversed(calibration.bus.slots[:]) if slot.scale}
    tolerances = {
        signal: 0.0 if signal in _DISCRETE else 1.5 * steps.get(signal, 0.0) + ROUNDING_SHARE[precision] * peaks[signal]
        for signal in Signal
        if calibration.bus.sends[signal]
    }
    checks = [(signal.name.lower(), int(signal), float_text(limit, precision)) for signal, limit in tolerances.items()]
    code, astray = translated(overhear, precision, ()), int(ASTRAY_SHARE[precision] * len(inboxes))
    return {
        "selftest.c": render("selftest.c", code=code, checks=checks, astray_ticks=astray),
        "selftest_vectors.h": render("selftest_vectors.h", rows=rows, ticks=len(inboxes)),
    }


def _replay(
    calibration: Calibration, tick: Tick, inboxes: Sequence[Mailbox]
) -> Iterator[tuple[Mailbox, Mailbox, Port]]:
    state, working, outbox = ControllerState(), Mailbox(), Mailbox()
    # Block by block, as a run has compiled them.
    blocks = [block.bind(calibration, state, working, outbox) for block in tick.callees().values()]
    for inbox in inboxes:
        bytes_of(working)[:] = bytes_of(inbox)
        outbox.count = 0
        for block in blocks:
            block()
        yield inbox, copy_of(outbox), state.port


def _frame_row(frame: Frame) -> str:
    length = int(frame.length)
    head = [*int(frame.can_id).to_bytes(4, "big"), int(frame.bus), int(frame.extended) + 2 * int(frame.fd), length]
    return f"  {','.join(map(str, head + frame.payload[:length].tolist()))},"
