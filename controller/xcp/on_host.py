"""The server beside a tick that runs on this computer. The C export has the same glue in yawline_xcp.c."""

from typing import Any

import numpy as np

from yawline.controller.tick import Calibration, ControllerState
from yawline.controller.xcp.catalogue import LARGEST_STANDARD_ID, Catalogue
from yawline.controller.xcp.gains import Path
from yawline.controller.xcp.host_blocks import XcpHost, serve_xcp, take_request
from yawline.dbc.frames import Mailbox
from yawline.numerics.record import dtype_of

Call = tuple[int, tuple[object, ...]]  # a function's address, and its four records


def xcp_calls(
    catalogue: Catalogue, calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox
) -> tuple[Call, Call]:
    """What to call before the tick, and after it. The calibration is written to, so it must be the caller's own."""
    host = XcpHost(layout=catalogue.layout(), request_id=catalogue.request_id, response_id=catalogue.response_id)
    host.request_extended, host.response_extended = (
        can_id > LARGEST_STANDARD_ID for can_id in (catalogue.request_id, catalogue.response_id)
    )
    for index, measurement in enumerate(catalogue.measurements):
        host.sources[index], host.whole[index] = _word_of(ControllerState, measurement.path), measurement.whole
    host.target_count = len(catalogue.targets)
    for index, target in enumerate(catalogue.targets):
        own = host.targets[index]
        own.word, own.factor = _word_of(Calibration, target.path), target.factor
        own.times, own.over = (sum(1 << gain for gain in gains) for gains in (target.times, target.over))
    return (take_request.address, (host, inbox, inbox, inbox)), (serve_xcp.address, (host, calibration, state, outbox))


def _word_of(kind: type, path: Path) -> int:
    layout: Any = dtype_of(kind)
    offset = 0
    for step in path:
        if isinstance(step, str):
            layout, start = layout.fields[step][:2]
        else:
            layout, start = layout.base, step * layout.base.itemsize
        offset += start
    return offset // np.dtype(float).itemsize
