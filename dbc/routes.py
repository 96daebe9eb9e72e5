"""From DBC files and a signal map to the messages in use: who sends them, how often, and what they carry."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from yawline.dbc.catalogue.invalid import Span, as_read, invalid_values, merged
from yawline.dbc.database import YAWLINE_DBC
from yawline.dbc.lookup import Databases, Listed
from yawline.dbc.signal_map import MessageOptions, SignalMap, Source, load_map, named_map
from yawline.dbc.signals import BRAKE_LIMITS, FROM_CONTROLLER, Signal
from yawline.dbc.units import SIGNAL_NAMES, is_measurement
from yawline.dbc.whole_commands import is_whole_command
from yawline.numerics.errors import InputError
from yawline.numerics.settings import check

if TYPE_CHECKING:
    from cantools.database import can as dbc_types

Dbc = str | Path | Sequence[str | Path] | None
Map = SignalMap | str | Path | None

STALE_CYCLES = 3.5
# A desktop host stalls for longer than a few cycles of 1 ms, and a car does not change in that time.
SHORTEST_TIMEOUT = 0.035  # s
UNKNOWN_CYCLE_TIMEOUT = 0.1  # s
# The parts of a J1939 identifier. Databases write the null address where any node may send.
_PRIORITY, _DESTINATION, _SOURCE, _NULL_ADDRESS = 0x1C000000, 0xFF00, 0xFF, 0xFE


@dataclasses.dataclass(frozen=True)
class Term:
    """One DBC signal as a term of one of ours: its SI share is physical value * gain + offset."""

    signal: Signal
    source: "dbc_types.Signal"
    gain: float
    offset: float
    order: int
    entry: Source
    invalid: list[Span]  # raw values that are no values
    sign_bit: "dbc_types.Signal | None"


@dataclasses.dataclass
class Route:
    listed: Listed
    options: MessageOptions
    cycle: float  # s
    timeout: float  # s
    terms: list[Term] = dataclasses.field(default_factory=list)
    wildcard: int = 0  # the identifier's bits that may have any value
    trigger: Signal | None = None  # it is sent only while this is set
    fixed: bool = False  # its constants are all that it says, and receiving it sets the trigger
    one_page: bool = False  # of a multiplexed message, whose other pages have routes of their own

    @property
    def message(self) -> "dbc_types.Message":
        return self.listed.message

    @property
    def can_id(self) -> int:
        address = self.options.source_address
        return self.message.frame_id & ~_SOURCE | address if isinstance(address, int) else self.message.frame_id

    @property
    def place(self) -> str:
        """For error messages."""
        return self.listed.place()

    def place_of(self, signal: "dbc_types.Signal") -> str:
        return self.listed.place(signal.name)

    def signal(self, name: str) -> "dbc_types.Signal":
        return self.listed.signal(name)

    @property
    def sender(self) -> str:
        if not self.terms:
            return "other"
        return "controller" if self.terms[0].signal in FROM_CONTROLLER else "plant"

    @property
    def bus(self) -> int:
        return self.options.bus or 0

    @property
    def fd(self) -> bool:
        return self.message.is_fd or self.message.length > 8


class Inverters(Protocol):
    def routes(self, step: float, given: list[Route], files: Databases) -> list[Route]: ...


def find_routes(
    step: float,
    dbc: Dbc = None,
    signal_map: Map = None,
    wheel_radius: float | None = None,
    *,
    others: bool = False,
    names: Mapping[str, Signal] = SIGNAL_NAMES,
    inverters: Inverters | None = None,
    release: bool = True,
) -> list[Route]:
    """The messages that carry our signals. Without a map, those are the DBC's signals that have our names.

    With `others`, the DBC's remaining cyclic messages follow them, since they load the bus too.
    `names` are the map's entries to follow, each with its place in the port. Without `release`, the brakes' limits
    are left out.
    """
    mapping = None if signal_map is None else load_map(signal_map)
    databases = Databases(database_paths(dbc, mapping))
    mapping = mapping or _by_name(databases)
    own = mapped_routes(step, databases, mapping, names, wheel_radius)
    mapped = {route.listed for route in own}
    own = [route for route in own if release or not _only_releases(route)]
    used = _checked(own + inverters.routes(step, own, databases) if own and inverters else own, mapping, databases)
    given = _given_options(databases, mapping)
    for listed in databases.messages if others else ():
        options = _options(listed, given)
        route = Route(listed, options, options.cycle or (listed.message.cycle_time or 0) / 1000, math.inf)
        if listed not in mapped and route.cycle and not any(_key(route) == _key(r) for r in used if r.terms):
            used.append(route)
    return used


def mapped_routes(
    step: float, databases: Databases, mapping: SignalMap, names: Mapping[str, Signal], radius: float | None = None
) -> list[Route]:
    given = _given_options(databases, mapping)
    routes: dict[Listed, Route] = {}
    for name, entry in mapping.signals.items():
        for order, source in enumerate(entry.source if name in names else ()):
            listed, found = databases.find(source, f"{mapping.origin}: signals.{name}")
            if name.startswith("motor_request") and not entry.added and is_whole_command(listed, found.name):
                raise InputError(
                    f"{mapping.origin}: signals.{name}: {source} looks like an inverter's whole command, and a motor "
                    "request is only a correction to the driver's torque. Name the command in vehicle.inverters.map, "
                    "with controller.drive.enabled. If its receiver does add it, write added = true."
                )
            if listed not in routes:
                routes[listed] = timed_route(listed, _options(listed, given), step)
                routes[listed].wildcard = _wildcard(routes[listed], databases)
            route = routes[listed]
            unit = mapping.to_si(name, found.unit, radius, route.place_of(found))
            gain, offset = entry.sign * entry.scale * unit, entry.offset * unit if order == 0 else 0.0
            invalid, sign_bit = _invalid(route, name, entry, found), _sign_bit(route, entry, found)
            route.terms.append(Term(names[name], found, gain, offset, order, entry, invalid, sign_bit))
    return list(routes.values())


def database_paths(dbc: Dbc, mapping: SignalMap | None) -> list[str | Path]:
    chosen = dbc or (mapping.dbc if mapping else None) or YAWLINE_DBC
    return [chosen] if isinstance(chosen, str | Path) else list(chosen)


def _given_options(databases: Databases, mapping: SignalMap) -> dict[str, MessageOptions]:
    return {
        databases.message_name(name, f"{mapping.origin}: messages.{name}"): options
        for name, options in mapping.messages.items()
    }


def _only_releases(route: Route) -> bool:
    return all(term.signal in BRAKE_LIMITS for term in route.terms)


def _by_name(databases: Databases) -> SignalMap:
    signals: dict[str, str] = {}
    databases.refuse_flaws(lambda flaw: flaw.signal.lower() in SIGNAL_NAMES)
    for listed in databases.messages:
        for found in listed.message.signals:
            name, source = found.name.lower(), f"{listed.message.name}.{found.name}"
            if name in signals:
                raise InputError(f"{databases}: {signals[name]} and {source} share a name. Choose in a map.")
            if name in SIGNAL_NAMES:
                signals[name] = source
    return named_map(signals, str(databases))


def _options(listed: Listed, given: Mapping[str, MessageOptions]) -> MessageOptions:
    attributes = listed.entry.attributes
    stated = {"checksum": attributes.get("YawlineChecksum"), "bus": attributes.get("YawlineBus")}
    mapped = given.get(listed.message.name, MessageOptions()).model_dump(exclude_none=True)
    return check(MessageOptions, stated | mapped, listed.place())


def _invalid(route: Route, name: str, entry: Source, signal: "dbc_types.Signal") -> list[Span]:
    if entry.invalid is None:
        j1939 = route.message.protocol == "j1939" and route.message.is_extended_frame
        return invalid_values(signal, j1939) if is_measurement(name) else []
    if any(signal.is_float or raw != int(raw) for raw in entry.invalid):
        raise InputError(f"{route.place_of(signal)}: `invalid` takes the raw values of an integer. Correct the map.")
    return merged([(as_read(signal, int(raw)),) * 2 for raw in entry.invalid])


def _sign_bit(route: Route, entry: Source, signal: "dbc_types.Signal") -> "dbc_types.Signal | None":
    if entry.sign_bit is None:
        return None
    bit = route.signal(entry.sign_bit.removeprefix(f"{route.message.name}."))
    pages = [(each.multiplexer_signal, each.multiplexer_ids) for each in (bit, signal)]
    if bit.length != 1 or (bit.multiplexer_ids and pages[0] != pages[1]):
        raise InputError(f"{route.place_of(bit)}: a sign_bit is one bit that comes with {signal.name}. Name another.")
    return bit


def _wildcard(route: Route, databases: Databases) -> int:
    """A J1939 message is known by its parameter group, unless the database tells its senders apart."""
    message, address = route.message, route.options.source_address
    if address is not None and not message.is_extended_frame:
        raise InputError(f"{route.place}: only a 29-bit identifier has a source_address. Remove it from the map.")
    if address is None and not (message.protocol == "j1939" and message.is_extended_frame):
        return 0
    can_id, wildcard = message.frame_id, _PRIORITY
    if address == "any" or (address is None and can_id & _SOURCE == _NULL_ADDRESS):
        wildcard |= _SOURCE
    if can_id >> 16 & 0xFF < 0xF0 and can_id >> 8 & 0xFF == _NULL_ADDRESS:  # a group that has a destination
        wildcard |= _DESTINATION
    others = {other.message.frame_id for other in databases.messages if other.message.is_extended_frame} - {can_id}
    return 0 if address is None and any(other | wildcard == can_id | wildcard for other in others) else wildcard


def timed_route(listed: Listed, options: MessageOptions, step: float) -> Route:
    cycle = options.cycle or (listed.message.cycle_time or 0) / 1000
    if options.cycle is None and listed.entry.attributes.get("YawlineFollowsStep"):
        cycle = step
    timeout = max(STALE_CYCLES * max(cycle, step), SHORTEST_TIMEOUT if cycle else UNKNOWN_CYCLE_TIMEOUT)
    # A whole number of controller periods, and never slower than the DBC says unless the controller is.
    whole_cycle = step * max(math.floor(cycle / step + 1e-9), 1)
    return Route(listed, options, whole_cycle, options.timeout or timeout)


def _checked(routes: list[Route], mapping: SignalMap, files: Databases) -> list[Route]:
    if not routes:
        files.refuse_flaws(lambda flaw: not files.messages)
        raise InputError(f"{files}: none of Yawline's signals found. Draft a map with `yawline init map`, for --map.")
    taken: dict[tuple[int, int, bool], Route] = {}
    for route in routes:
        if len({term.signal in FROM_CONTROLLER for term in route.terms}) > 1:
            raise InputError(
                f"{mapping.origin}: {route.message.name} would carry signals both to and from the controller. "
                "A message has one sender: map them to different messages."
            )
        other = taken.setdefault(_key(route), route)
        is_page = (route.one_page or route.fixed or other.fixed) and route.place == other.place
        if other is not route and not is_page:
            raise InputError(f"{route.place}: it has the identifier of {other.message.name}. Change one, or its bus.")
    return sorted(routes, key=lambda route: (route.bus, route.can_id))


def _key(route: Route) -> tuple[int, int, bool]:
    return route.bus, route.can_id, route.message.is_extended_frame
