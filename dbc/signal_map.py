"""Signal maps: where a log or a DBC keeps each of Yawline's signals, and in which unit and sign."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from yawline.dbc.checksums import Scheme, by_name
from yawline.dbc.units import REFERENCES, SIGNAL_NAMES, quantity_of, recognise, units_of
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Settings, check, read_table, suggest
from yawline.numerics.tables.units import UNITS

MAX_GAP = 0.25  # s

_ONE_OR_MANY = BeforeValidator(lambda value: value if isinstance(value, list | tuple | None) else [value])
Names = Annotated[list[str], _ONE_OR_MANY]
Channels = Annotated[list[str | int], _ONE_OR_MANY]
Checksum = Annotated[Scheme | None, BeforeValidator(by_name)]
Bytes = Annotated[list[Annotated[int, Field(ge=0, le=255)]], _ONE_OR_MANY]


class Source(Settings):
    """value = (sign * scale * sum of the sources + offset) * unit"""

    source: Names = Field(min_length=1, description="column, or MESSAGE.SIGNAL; a list is added up")
    unit: str | None = Field(default=None, description="the source's unit; by default what the file says, or else SI")
    sign: Literal[1, -1] = Field(default=1, description="-1 where the source runs against ISO 8855")
    scale: float = Field(default=1.0, gt=0.0, description="a further factor, such as a gear ratio")
    offset: float = Field(default=0.0, description="added after sign and scale, in the source's unit")
    position: tuple[float, float] | None = Field(default=None, description="m ahead and left of the centre of gravity")
    sign_bit: str | None = Field(default=None, description="a signal or column that is 1 where the source is negative")
    invalid: Annotated[list[int | float] | None, _ONE_OR_MANY] = Field(
        default=None, description="raw values that mean no value, in place of those that the database names"
    )
    added: bool | None = Field(default=None, description="its receiver adds this motor request to the driver's torque")


Sources = dict[str, Annotated[Source, BeforeValidator(lambda v: {"source": v} if isinstance(v, str | list) else v)]]


def check_source(name: str, entry: Source) -> None:
    if entry.unit is not None and recognise(entry.unit, name) is None:
        raise ValueError(f"{name}: '{entry.unit}' is no unit of it. Choose from: {', '.join(units_of(name))}.")
    if entry.position is not None and name not in ("ax", "ay", "vx", *REFERENCES):
        raise ValueError(f"{name}: only accelerations, speeds and beta have a position. Remove that key.")
    if entry.sign_bit is not None and len(entry.source) > 1:
        raise ValueError(f"{name}: a sign_bit belongs to one source, not to a sum. Remove one of them.")


class MessageOptions(Settings):
    """What a DBC does not say about one of its messages."""

    checksum: Checksum = Field(default=None, description="a scheme's name, or its parameters")
    checksum_signal: str | None = Field(default=None, description="the signal that holds the checksum")
    data_id: int | None = Field(default=None, ge=0, le=0xFFFF, description="the E2E data ID; by default the CAN ID")
    data_ids: Bytes = Field(default=[], description="the data ID for each value of the counter")
    source_address: Annotated[int, Field(ge=0, le=255)] | Literal["any"] | None = Field(
        default=None, description="the J1939 sender, in place of the one in the database"
    )
    counter_signal: str | None = Field(default=None, description="the signal that holds the counter")
    counter_max: int | None = Field(default=None, ge=1, description="the counter's last value before it returns to 0")
    cycle: float | None = Field(default=None, gt=0.0, description="s between frames")
    timeout: float | None = Field(default=None, gt=0.0, description="s of silence after which its signals are stale")
    bus: int | None = Field(default=None, ge=0, le=255, description="which of the node's buses carries it")
    constants: dict[str, float] = Field(default={}, description="values to send in signals that are not mapped")


class SignalMap(Settings):
    dbc: str | None = Field(default=None, description="the DBC, relative to this file")
    wheel_radius: float | None = Field(default=None, gt=0.0, description="m, for wheel speeds that come as road speeds")
    max_gap: float = Field(default=MAX_GAP, gt=0.0, le=10.0, description="s for which a column log's sample is held")
    split: str | None = Field(default=None, description="a column whose value changes where another run begins")
    file_channels: Channels = Field(default=[], description="a CAN log's channel for each bus, as the log shows it")
    channels: Channels = Field(default=[], description="the same as python-can counts: ASC's and BLF's from 0")
    signals: Sources
    messages: dict[str, MessageOptions] = Field(default={}, description="by message name")
    _origin: str = PrivateAttr("the signal map")

    @field_validator("signals", mode="before")
    @classmethod
    def _in_lower_case(cls, signals: Any) -> Any:
        if not isinstance(signals, dict):
            return signals
        return {name if str(name).lower() in signals else str(name).lower(): v for name, v in signals.items()}

    @field_validator("signals")
    @classmethod
    def _check_signals(cls, signals: dict[str, Source]) -> dict[str, Source]:
        known = ("t", *SIGNAL_NAMES, *REFERENCES)
        for name, entry in signals.items():
            if name.startswith(("setpoint_torque", "setpoint_current")):
                raise ValueError(f"{name}: an inverter has a map of its own. Name that in vehicle.inverters.map.")
            if name not in known:
                raise ValueError(f"{name}: unknown signal. {suggest(name, known)}")
            check_source(name, entry)
            if entry.position is not None and "yaw_rate" not in signals:
                raise ValueError(f"{name}: correcting for its position needs yaw_rate. Map that too.")
        return signals

    @model_validator(mode="after")
    def _has_one_list_of_channels(self) -> Self:
        if self.channels and self.file_channels:
            raise ValueError("channels and file_channels say the same in two ways. Keep file_channels.")
        return self

    @property
    def origin(self) -> str:
        """What messages call this map."""
        return self._origin

    def to_si(self, name: str, stated_unit: str | None, wheel_radius: float | None, place: str) -> float:
        """The SI value of one unit of a signal's source. `stated_unit` is what the log or DBC says at `place`."""
        given = self.signals[name].unit
        unit = recognise(given if given is not None else stated_unit or "", name)
        if unit is None and stated_unit and recognise(stated_unit, "ratio") != "1":
            raise InputError(
                f"{place}: '{stated_unit}' is not a unit of {name}. "
                f"Set signals.{name}.unit in a signal map to one of: {', '.join(units_of(name))}."
            )
        if unit is None or unit in UNITS[quantity_of(name)]:
            return 1.0 if unit is None else UNITS[quantity_of(name)][unit]
        radius = self.wheel_radius or wheel_radius
        if radius is None:
            raise InputError(f"{self.origin}: signals.{name} is in {unit}. Add wheel_radius, in m, at the top.")
        return UNITS["speed"][unit] / radius


def load_map(source: SignalMap | str | Path) -> SignalMap:
    """Read a map. Its `dbc` becomes an absolute path."""
    if isinstance(source, SignalMap):
        return source
    path = Path(source)
    signal_map = check(SignalMap, read_table(path), path)
    signal_map._origin = str(path)
    if signal_map.dbc is not None:
        signal_map.dbc = str((path.parent / signal_map.dbc.replace("\\", "/")).resolve())
    return signal_map


def named_map(sources: dict[str, str], origin: str) -> SignalMap:
    """The map of a file that uses Yawline's own names."""
    signal_map = SignalMap(signals={name: Source(source=[source]) for name, source in sources.items()})
    signal_map._origin = origin
    return signal_map
