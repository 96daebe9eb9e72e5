"""Fitting the controller's frames to a board: its buses, queues, filters and identifiers."""

import collections
import dataclasses

from yawline.controller.xcp.catalogue import LARGEST_STANDARD_ID, OTHER_FRAMES, Catalogue
from yawline.dbc.layout import BusTable
from yawline.firmware_bridge.toolchain.can_setup import CanSetup, filter_for
from yawline.firmware_bridge.toolchain.programs import BoardPort
from yawline.numerics.errors import InputError


@dataclasses.dataclass(frozen=True)
class Wiring:
    """What the firmware must know of its bus besides the controller's own table."""

    bitrate: int = CanSetup.bitrate
    data_bitrate: int | None = None
    timing_id: tuple[int, bool] | None = None  # of the DBC's EcuTiming, and whether it has 29 bits
    xcp: Catalogue | None = None


def wired(port: BoardPort, table: BusTable, wiring: Wiring) -> BoardPort:
    """The port, set up for these frames. Refuses a board that cannot carry them."""
    board, messages = port.board, table.messages[: table.message_count]
    incoming, outgoing = messages[: table.incoming], messages[table.incoming :]
    for message in messages:
        shared = message.can_id in (board.request_id, board.response_id) and message.extended == board.extended_ids
        if shared and message.bus == 0:
            raise InputError(
                f"The DBC's message {message.can_id:#x} has one of the ECU's diagnostic identifiers. "
                "Move the message, or set request_id and response_id in the board port's board.toml."
            )
    buses = 1 + max((int(message.bus) for message in messages), default=0)
    if board.buses and buses > board.buses:
        raise InputError(
            f"{port.place}: buses: the board has {board.buses}, and this controller uses {buses}. "
            "Put the inverters on fewer with --set vehicle.inverters.buses=1, or take another board."
        )
    timing = [0] if wiring.timing_id and board.cpu_clock else []
    command = [0] if wiring.xcp else []
    _check_queue(port, "receive_queue", [int(message.bus) for message in incoming] + command)
    _check_queue(port, "transmit_queue", [int(message.bus) for message in outgoing] + timing + command)
    filters = tuple(filter_for(int(m.bus), int(m.can_id), bool(m.extended), int(m.wildcard)) for m in incoming)
    if (xcp := wiring.xcp) is not None:
        if {xcp.request_id, xcp.response_id} & {board.request_id, board.response_id, board.broadcast_id}:
            raise InputError("XCP has one of the ECU's diagnostic identifiers. Set bus.xcp_request_id or _response_id.")
        filters += (filter_for(0, xcp.request_id, xcp.request_id > LARGEST_STANDARD_ID),)
    data_bitrate = wiring.data_bitrate or (wiring.bitrate if any(message.fd for message in messages) else None)
    return dataclasses.replace(port, can=CanSetup(wiring.bitrate, data_bitrate, buses, filters))


def within_queue(wiring: Wiring, port: BoardPort, table: BusTable) -> Wiring:
    """With no more DAQ packets than the board can queue after the controller's own frames."""
    if wiring.xcp is None or not port.board.transmit_queue:
        return wiring
    own = sum(message.bus == 0 for message in table.messages[table.incoming : table.message_count])
    room = max(port.board.transmit_queue - int(own) - OTHER_FRAMES, 0)
    return dataclasses.replace(wiring, xcp=dataclasses.replace(wiring.xcp, odts=min(wiring.xcp.odts, room)))


def unstated(port: BoardPort) -> list[str]:
    """What could not be checked, because board.toml leaves it out."""
    board, warnings = port.board, []
    if not board.sectors:
        warnings.append(
            f"{port.place} states no sectors. If the application begins inside a sector of the bootloader, the first "
            "erase wipes the bootloader. Add, for example, sectors = [{ size = 0x20000, count = 8 }]."
        )
    if not (board.receive_queue and board.transmit_queue):
        warnings.append(
            f"{port.place} lacks receive_queue or transmit_queue, so a tick's frames may not fit. Add both."
        )
    return warnings


def _check_queue(port: BoardPort, key: str, buses: list[int]) -> None:
    depth = getattr(port.board, key)
    for bus, count in collections.Counter(buses).items():
        if depth and count > depth:
            raise InputError(
                f"{port.place}: {key}: it holds {depth} frames, but one tick can bring {count} on bus {bus}. "
                "Deepen the port's queue, in RAM if need be."
            )
