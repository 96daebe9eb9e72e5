"""The drive chain's frames: each motor's by the inverter map, and the buttons', the battery's and the relays'."""

import copy
import dataclasses
from collections.abc import Iterator

from yawline.dbc.database import TRACTIVE_DBC, YAWLINE_DBC
from yawline.dbc.inverters.inverter_map import DEFAULT_MAP, ROLES, FixedFrame, InverterMap, MotorName, load_inverter_map
from yawline.dbc.lookup import Databases, Listed
from yawline.dbc.routes import Route, Term, find_routes, mapped_routes, timed_route
from yawline.dbc.signal_map import MessageOptions, Source
from yawline.dbc.signals import OF_INVERTERS, Signal
from yawline.dbc.whole_commands import whole_commands
from yawline.numerics.errors import InputError

FIRST_WHEEL: dict[MotorName, int] = {"fl": 0, "fr": 1, "rl": 2, "rr": 3, "front": 0, "rear": 2}
SLOWEST_SPEED = 0.025  # s between reports of the speed, beyond which the slip and the power limit are lost
FIXED_CYCLE = 0.1  # s between repeats of a fixed frame
_TRIGGERS = {"reset": Signal.SETPOINT_ERROR_RESET_FL, "silent": Signal.SETPOINT_WAKE_FL}
_NEEDED = (
    Signal.START_BUTTON,
    Signal.SHUTDOWN_CLOSED,
    Signal.BATTERY_VOLTAGE,
    Signal.LINK_VOLTAGE,
    Signal.BATTERY_CURRENT,
)


@dataclasses.dataclass(frozen=True)
class DriveFrames:
    """A motor that drives a differential has the signals of its left wheel."""

    map: str | None  # as the vehicle names it
    motors: tuple[tuple[MotorName, int], ...]  # each with its bus

    def described(self) -> InverterMap:
        return load_inverter_map(self.map or DEFAULT_MAP)

    def routes(self, step: float, given: list[Route], files: Databases) -> list[Route]:
        """To add to the `given` routes of the user's `files`, which take the place of any with the same signals."""
        mapped = {term.signal for route in given for term in route.terms}
        if self.map is None and mapped.isdisjoint(OF_INVERTERS):
            for listed, signal in whole_commands(files):
                raise InputError(
                    f"{listed.place(signal)}: this looks like an inverter's command, and by default AMK's frames "
                    'would be sent. Set vehicle.inverters.map to a map of your inverters, or to "amk".'
                )
        routes, needed = [], [*_NEEDED, *[Signal.TRACTIVE_BUTTON] * (Signal.RELAY_POSITIVE in mapped)]
        if self.map is None or files.paths == [YAWLINE_DBC]:
            routes = find_routes(step, TRACTIVE_DBC)
        elif lacking := [signal.name.lower() for signal in needed if signal not in mapped]:
            raise InputError(f"{files}: the drive chain also needs {', '.join(lacking)}. Add them to the bus's map.")
        described = self.described()
        databases = Databases([described.dbc])
        for motor, bus in self.motors:
            if motor not in described.motors:
                raise InputError(f"{described.origin}: motors.{motor}: missing, and the car has that motor. Add it.")
            routes += _motor_routes(described, databases, motor, bus, step)
        return [route for route in routes if mapped.isdisjoint(term.signal for term in route.terms)]


def _motor_routes(described: InverterMap, databases: Databases, key: MotorName, bus: int, step: float) -> list[Route]:
    motor, wheel = described.motors[key], FIRST_WHEEL[key]
    mapping, frames = described.of_motor(key)
    found = mapped_routes(step, databases, mapping, {name: Signal(first + wheel) for name, first in ROLES.items()})
    options = {route.listed: route.options for route in found}
    fixed = [_fixed(frame, databases, options, wheel, described.origin) for frame in frames]
    wakes = any(frame.when == "silent" for frame in frames)
    routes = []
    for route in [*fixed, *(page for whole in found for page in _pages(whole))]:
        commands = route.sender == "controller"
        # Makers' databases give their commands a cycle that is far too slow for control.
        cycle = route.options.cycle or (step if commands else None)
        chosen = {"cycle": cycle, "bus": bus if motor.bus is None else motor.bus}
        listed = _moved(route.listed, key, motor.id_offset, described.origin)
        own = timed_route(listed, route.options.model_copy(update=chosen), step)
        own.terms, own.wildcard, own.fixed, own.one_page = route.terms, route.wildcard, route.fixed, route.one_page
        own.trigger = route.trigger or (Signal(Signal.SETPOINT_WAKE_FL + wheel) if wakes and not commands else None)
        if commands and not own.fixed and 2 * own.cycle > described.timeout:
            raise InputError(
                f"{described.origin}: timeout: {listed.message.name} comes every {own.cycle:g} s, so one lost frame "
                "would stop the inverter. Lengthen its time-out, or shorten that cycle."
            )
        if own.cycle > SLOWEST_SPEED and any(term.signal == Signal.INVERTER_SPEED_FL + wheel for term in own.terms):
            raise InputError(
                f"{route.place}: the speed comes every {own.cycle:g} s, too slow for control. Set the inverter "
                f"to {SLOWEST_SPEED:g} s or less, and give that as messages.{route.message.name}.cycle in its map."
            )
        routes.append(own)
    return routes


def _moved(listed: Listed, motor: str, offset: int, origin: str) -> Listed:
    """One motor's copy of a message, under a name that tells it from the other motors'."""
    message = copy.copy(listed.message)
    message.frame_id += offset
    if not 0 <= message.frame_id < 2 ** (29 if message.is_extended_frame else 11):
        raise InputError(f"{origin}: motors.{motor}.id_offset: it takes {message.name} out of range. Check it.")
    if not message.name.lower().endswith(motor):
        message.name += motor.upper()
    return dataclasses.replace(listed, entry=dataclasses.replace(listed.entry, message=message))


def _pages(route: Route) -> Iterator[Route]:
    """Each register of a multiplexed frame is sent in every cycle, unless one counter runs through them all."""
    pages = dict.fromkeys(tuple(term.source.multiplexer_ids or ()) for term in route.terms)
    pages.pop((), None)
    if not pages or route.options.counter_signal or (route.options.checksum and route.options.checksum.counter_max):
        yield route
        return
    for page in pages:
        terms = [term for term in route.terms if tuple(term.source.multiplexer_ids or page) == page]
        yield dataclasses.replace(route, terms=terms, one_page=True)


def _fixed(
    frame: FixedFrame, databases: Databases, options: dict[Listed, MessageOptions], wheel: int, origin: str
) -> Route:
    sources = [f"{frame.message}.{name}" for name in frame.values]
    listed, signal = databases.find(sources[0], f"{origin}: frames")
    usual = options.get(listed, MessageOptions())
    if usual.counter_signal:
        raise InputError(f"{origin}: frames: {frame.message} has a counter, and so cannot be fixed. Remove it.")
    trigger = Signal(_TRIGGERS[frame.when] + wheel)
    term = Term(trigger, signal, 1.0, 0.0, 0, Source(source=sources[:1]), [], None)
    own = usual.model_copy(update={"cycle": FIXED_CYCLE, "constants": frame.values})
    return Route(listed, own, FIXED_CYCLE, FIXED_CYCLE, [term], trigger=trigger, fixed=True)
