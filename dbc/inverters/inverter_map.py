"""The file of an inverter map: a signal map for one inverter, its handshake, and what sets each motor's apart."""

import functools
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from yawline.dbc.inverters.protocol import SOFT_ERRORS, Command, Feedback, Protocol
from yawline.dbc.signal_map import MessageOptions, Names, SignalMap, Source, Sources, check_source
from yawline.dbc.signals import OF_INVERTERS, Signal
from yawline.dbc.units import quantity_of
from yawline.numerics.settings import Settings, check, locate, read_table, suggest

INVERTER_MAPS = Path(__file__).parent
DEFAULT_MAP = "amk"
PLACEHOLDER = "{}"

# The map's names, each with the front left wheel's signal.
ROLES = {
    signal.name.lower().removesuffix("_fl"): signal
    for signal in sorted(OF_INVERTERS)
    if signal.name.endswith("_FL") and signal not in (Signal.SETPOINT_WHOLE_FL, Signal.SETPOINT_WAKE_FL)
} | {
    "setpoint_torque": Signal.SETPOINT_WHOLE_FL,
    "setpoint_current": Signal.SETPOINT_WHOLE_FL,
    "inverter_current": Signal.INVERTER_IQ_FL,
    "inverter_field_current": Signal.INVERTER_ID_FL,
}
_COMMANDS = {
    Command.TORQUE: {"setpoint_torque"},
    Command.CURRENT: {"setpoint_current"},
    Command.SPEED: {"setpoint_speed", "setpoint_limit_high", "setpoint_limit_low"},
}
_IN_COUNTS, _IN_AMPERES = {"inverter_iq", "inverter_id"}, {"inverter_current", "inverter_field_current"}

MotorName = Literal["fl", "fr", "rl", "rr", "front", "rear"]
ErrorNumber = Annotated[int, Field(strict=True, ge=1, le=2**24)]  # which float32 holds exactly


class MotorOptions(Settings):
    id_offset: int = Field(default=0, gt=-(2**29), lt=2**29, description="added to the database's identifiers")
    name: str | None = Field(default=None, description="stands for {} in names; by default this table's own")
    bus: int | None = Field(default=None, ge=0, le=255, description="in place of what inverters.buses gives")
    reversed: Names = Field(default=[], description="signals that run the other way on this motor")


class FixedFrame(Settings):
    when: Literal["reset", "silent"] = Field(description="to reset a soft error, or while feedback is missing")
    message: str = Field(description="its name in the database")
    values: dict[str, float] = Field(min_length=1, description="of its signals")


class InverterMap(Settings):
    description: str = ""
    dbc: str = Field(description="the database, relative to this file")
    timeout: float = Field(gt=0.0, le=2.0, description="s without commands after which the inverter stops")
    start_order: tuple[Literal["direction", "enable"], Literal["direction", "enable"]] = Field(
        default=("direction", "enable"), description="which is set first"
    )
    start_delay: float = Field(default=0.05, ge=0.0, le=5.0, description="s before each step of the start")
    lockout: bool = Field(default=False, description="it has to see enable low before it takes enable high")
    soft_errors: list[ErrorNumber] = Field(default=[], max_length=SOFT_ERRORS, description="errors that are reset")
    timeout_error: ErrorNumber | None = Field(default=None, description="what the simulated inverter reports")
    undervoltage_error: ErrorNumber | None = Field(default=None, description="likewise")
    signals: Sources
    messages: dict[str, MessageOptions] = Field(default={}, description="by message name")
    frames: list[FixedFrame] = Field(default=[], max_length=8, description="frames of fixed content")
    motors: dict[MotorName, MotorOptions] = Field(min_length=1, description="by wheel, or by axle with a differential")
    _origin: str = PrivateAttr("the inverter map")

    @field_validator("signals")
    @classmethod
    def _check_signals(cls, signals: dict[str, Source]) -> dict[str, Source]:
        for name, entry in signals.items():
            if name.startswith("motor_request"):
                raise ValueError(f"{name}: that is a correction to the driver's torque. Use setpoint_torque.")
            if name not in ROLES:
                raise ValueError(f"{name}: unknown signal. {suggest(name, ROLES)}")
            check_source(name, entry)
        named = set(signals)
        if named & set().union(*_COMMANDS.values()) not in _COMMANDS.values():
            raise ValueError(
                "an inverter has one command. Map setpoint_torque, or setpoint_current, "
                "or setpoint_speed with setpoint_limit_high and setpoint_limit_low."
            )
        if "inverter_speed" not in named:
            raise ValueError("inverter_speed: missing, and the power limit rests on it. Map it.")
        if named & _IN_COUNTS and named & _IN_AMPERES:
            raise ValueError("currents come in counts or in A. Keep inverter_current and inverter_field_current.")
        return signals

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        if len(set(self.start_order)) < 2:
            raise ValueError('start_order: one step is named twice. Write ["direction", "enable"], or the reverse.')
        if (self.lockout or "setpoint_direction" in self.signals) and not (
            self.start_delay and "setpoint_enable" in self.signals
        ):
            raise ValueError("a lockout or a direction needs setpoint_enable, and a start_delay above 0. Add them.")
        for key, motor in self.motors.items():
            for name in motor.reversed:
                if name not in self.signals:
                    raise ValueError(f"motors.{key}.reversed: '{name}' is not mapped. {suggest(name, self.signals)}")
        return self

    @property
    def origin(self) -> str:
        return self._origin

    @property
    def reports_counts(self) -> bool:
        return not _IN_COUNTS.isdisjoint(self.signals)

    def protocol(self) -> Protocol:
        named, delay = self.signals, self.start_delay
        steps = [step for step in self.start_order if f"setpoint_{step}" in named]
        times: dict[str, float] = {step: delay * place for place, step in enumerate(steps, 1)}
        has_current = "inverter_iq" in named or "inverter_current" in named
        flags = {name: f"setpoint_{name}" in named for name in ("enable", "on", "dc_on", "direction")}
        flags |= {name: f"inverter_{name}" in named for name in ("quit_dc_on", "quit_on", "error", "diagnostic")}
        return Protocol(
            command=next(kind for kind, names in _COMMANDS.items() if names <= set(named)),
            feedback=Feedback.TORQUE if "inverter_torque" in named else Feedback(Feedback.CURRENT * has_current),
            timeout=self.timeout,
            direction_after=times.get("direction", 0.0),
            enable_after=times.get("enable", 0.0),
            torque_after=delay * (len(steps) + 1),
            lockout=self.lockout,
            timeout_error=self.timeout_error or 0,
            undervoltage_error=self.undervoltage_error or 0,
            has_reset="setpoint_error_reset" in named or any(frame.when == "reset" for frame in self.frames),
            has_ready="inverter_system_ready" in named,
            **{f"has_{name}": mapped for name, mapped in flags.items()},
        )

    def of_motor(self, key: MotorName) -> tuple[SignalMap, list[FixedFrame]]:
        """With the motor's name filled in, and its reversed signals turned round."""
        motor = self.motors[key]
        own = _filled(self.model_dump(include={"signals", "messages", "frames"}, exclude_none=True), motor.name or key)
        signals = {name: Source.model_validate(entry) for name, entry in own["signals"].items()}
        for name in set(motor.reversed):
            entry, is_flag = signals[name], quantity_of(name) == "ratio" and name not in _IN_COUNTS
            signals[name] = entry.model_copy(update={"sign": -entry.sign, "offset": is_flag - entry.offset})
        messages = {name: MessageOptions.model_validate(options) for name, options in own["messages"].items()}
        mapping = SignalMap.model_construct(signals=signals, messages=messages)
        mapping._origin = self.origin
        return mapping, [FixedFrame.model_validate(frame) for frame in own["frames"]]


def load_inverter_map(name: str) -> InverterMap:
    """A built-in by its name, or a file. Its `dbc` becomes an absolute path. Read-only."""
    path = locate(name, INVERTER_MAPS, "inverter map")
    return _read_built_in(path) if path.parent == INVERTER_MAPS else _read(path)


def _read(path: Path) -> InverterMap:
    described = check(InverterMap, read_table(path), path)
    # A copy of a built-in map keeps its database until the user names another.
    folders = path.parent, INVERTER_MAPS, INVERTER_MAPS.parent
    places = [folder / described.dbc.replace("\\", "/") for folder in folders]
    described.dbc = str(next((place for place in places if place.is_file()), places[0]).resolve())
    described._origin = str(path)
    return described


_read_built_in = functools.cache(_read)


def _filled(node: Any, name: str) -> Any:
    if isinstance(node, dict):
        return {_filled(key, name): _filled(value, name) for key, value in node.items()}
    if isinstance(node, list):
        return [_filled(value, name) for value in node]
    return node.replace(PLACEHOLDER, name) if isinstance(node, str) else node
