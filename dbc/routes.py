"""From DBC files and a signal map to the messages in use: who sends them, how often, and what they carry."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from yawline.dbc.database import AMK_DBC, TRACTIVE_DBC, YAWLINE_DBC, load_dbc
from yawline.dbc.signal_map import MessageOptions, SignalMap, Source, load_map, named_map
from yawline.dbc.signals import FROM_CONTROLLER, WHEEL_NAMES, Signal
from yawline.dbc.units import SIGNAL_NAMES
from yawline.numerics.errors import InputError
from yawline.numerics.settings import check, suggest

if TYPE_CHECKING:
    from cantools.database import can as dbc_types

Dbc = str | Path | Sequence[str | Path] | None
Map = SignalMap | str | Path | None
InverterBuses = tuple[int | None, ...]  # by wheel, None without an inverter; empty without the drive chain

STALE_CYCLES = 3.5
# A desktop host stalls for longer than a few cycles of 1 ms, and a car does not change in that time.
SHORTEST_TIMEOUT = 0.035  # s
UNKNOWN_CYCLE_TIMEOUT = 0.1  # s


@dataclasses.dataclass(frozen=True)
class Term:
    """One DBC signal as a term of one of ours: its SI share is physical value * gain + offset."""

    signal: Signal
    source: "dbc_types.Signal"
    gain: float
    offset: float
    order: int
    entry: Source


@dataclasses.dataclass
class Route:
    message: "dbc_types.Message"
    place: str  # for error messages
    options: MessageOptions
    cycle: float  # s
    timeout: float  # s
    terms: list[Term] = dataclasses.field(default_factory=list)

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


def find_routes(
    step: float,
    dbc: Dbc = None,
    signal_map: Map = None,
    wheel_radius: float | None = None,
    *,
    others: bool = False,
    names: Mapping[str, Signal] = SIGNAL_NAMES,
    inverters: InverterBuses = (),
) -> list[Route]:
    """The messages that carry our signals. Without a map, those are the DBC's signals that have our names.

    With `others`, the DBC's remaining cyclic messages follow them, since they load the bus too.
    `names` are the map's entries to follow, each with its place in the port.
    """
    mapping = None if signal_map is None else load_map(signal_map)
    chosen = dbc or (mapping.dbc if mapping else None) or YAWLINE_DBC
    paths = [chosen] if isinstance(chosen, str | Path) else list(chosen)
    files = ", ".join(map(str, paths))
    messages = [(message, path) for path in paths for message in load_dbc(path).messages]
    if mapping is None:
        mapping = _by_name([message for message, _ in messages], files)
    listed = [message.name for message, _ in messages]
    for name in mapping.messages.keys() - listed:
        raise InputError(f"{mapping.origin}: messages.{name}: not in {files}. {_suggest(name, listed)}")
    routes: dict[int, Route] = {}
    for name, entry in mapping.signals.items():
        for order, source in enumerate(entry.source if name in names else ()):
            message, path, found = _find(messages, source, f"{mapping.origin}: signals.{name}", files)
            if id(message) not in routes:
                routes[id(message)] = _route(message, f"{path}: {message.name}", mapping, step)
            route = routes[id(message)]
            unit = mapping.to_si(name, found.unit, wheel_radius, f"{route.place}.{found.name}")
            gain, offset = entry.sign * entry.scale * unit, entry.offset * unit if order == 0 else 0.0
            route.terms.append(Term(names[name], found, gain, offset, order, entry))
    used = list(routes.values())
    used = _checked(used + _drive_chain(step, inverters, used) if used and inverters else used, mapping, files)
    for message, path in messages if others else ():
        options = _options(message, str(path), mapping)
        if id(message) not in routes and (cycle := options.cycle or (message.cycle_time or 0) / 1000):
            used.append(Route(message, str(path), options, cycle, math.inf))
    return used


def _drive_chain(step: float, inverters: InverterBuses, given: list[Route]) -> list[Route]:
    """The drive chain's own messages, less those whose place the user's files take."""
    routes = find_routes(step, TRACTIVE_DBC)
    for route in find_routes(step, AMK_DBC):
        bus = inverters[WHEEL_NAMES.index(route.message.name[-2:].lower())]
        if bus is not None:
            routes.append(dataclasses.replace(route, options=route.options.model_copy(update={"bus": bus})))
    mapped = {term.signal for route in given for term in route.terms}
    return [route for route in routes if mapped.isdisjoint(term.signal for term in route.terms)]


def _by_name(messages: list["dbc_types.Message"], files: str) -> SignalMap:
    signals: dict[str, str] = {}
    for message in messages:
        for found in message.signals:
            name, source = found.name.lower(), f"{message.name}.{found.name}"
            if name in signals:
                raise InputError(f"{files}: {signals[name]} and {source} share a name. Choose in a map.")
            if name in SIGNAL_NAMES:
                signals[name] = source
    return named_map(signals, files)


def _find(
    messages: list[tuple["dbc_types.Message", str | Path]], source: str, place: str, files: str
) -> tuple["dbc_types.Message", str | Path, "dbc_types.Signal"]:
    message_name, _, name = source.rpartition(".")
    matches = [
        (message, path, found)
        for message, path in messages
        if message_name in ("", message.name)
        for found in message.signals
        if found.name == name
    ]
    if len(matches) > 1:
        holders = ", ".join(message.name for message, _, _ in matches)
        raise InputError(f"{place}: '{source}' is in several messages ({holders}). Name one, as MESSAGE.SIGNAL.")
    if not matches:
        known = [f"{m.name}.{s.name}" if message_name else s.name for m, _ in messages for s in m.signals]
        raise InputError(f"{place}: '{source}' is not in {files}. {_suggest(source, known)}")
    return matches[0]


def _suggest(word: str, known: list[str]) -> str:
    spelt = {name.lower(): name for name in known}
    remedy = suggest(word, spelt)
    if remedy.startswith("Did you mean"):
        return f"Did you mean '{spelt[remedy.split(chr(39))[1]]}'?"
    return "Check the name, and that --dbc names the map's DBC."


def _options(message: "dbc_types.Message", place: str, mapping: SignalMap) -> MessageOptions:
    stated = {"checksum": _attribute(message, "YawlineChecksum"), "bus": _attribute(message, "YawlineBus")}
    mapped = mapping.messages.get(message.name, MessageOptions()).model_dump(exclude_none=True)
    return check(MessageOptions, stated | mapped, place)


def _route(message: "dbc_types.Message", place: str, mapping: SignalMap, step: float) -> Route:
    options = _options(message, place, mapping)
    cycle = options.cycle or (message.cycle_time or 0) / 1000
    if options.cycle is None and _attribute(message, "YawlineFollowsStep"):
        cycle = step
    timeout = max(STALE_CYCLES * max(cycle, step), SHORTEST_TIMEOUT if cycle else UNKNOWN_CYCLE_TIMEOUT)
    # A whole number of controller periods, and never slower than the DBC says unless the controller is.
    whole_cycle = step * max(math.floor(cycle / step + 1e-9), 1)
    return Route(message, place, options, whole_cycle, options.timeout or timeout)


def _attribute(message: "dbc_types.Message", name: str) -> Any:
    attribute = message.dbc.attributes.get(name) if message.dbc and message.dbc.attributes else None
    return None if attribute is None else attribute.value


def _checked(routes: list[Route], mapping: SignalMap, files: str) -> list[Route]:
    if not routes:
        raise InputError(f"{files}: none of Yawline's signals found. Draft a map with `yawline init map`, for --map.")
    taken: dict[tuple[int, int, bool], Route] = {}
    for route in routes:
        if len({term.signal in FROM_CONTROLLER for term in route.terms}) > 1:
            raise InputError(
                f"{mapping.origin}: {route.message.name} would carry signals both to and from the controller. "
                "A message has one sender: map them to different messages."
            )
        other = taken.setdefault((route.bus, route.message.frame_id, route.message.is_extended_frame), route)
        if other is not route:
            raise InputError(f"{route.place}: it has the identifier of {other.message.name}. Change one, or its bus.")
    return sorted(routes, key=lambda route: (route.bus, route.message.frame_id))
