"""A scenario's `[[script]]` tables: what changes while the run goes on. A handle on the rig stores its own here."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from can.util import CAN_FD_DLC
from pydantic import Field, field_serializer, field_validator, model_validator

from yawline.dbc.frames import MAX_PAYLOAD
from yawline.numerics.errors import InputError
from yawline.numerics.setting_fields import LONGEST_TIME, quantity
from yawline.numerics.settings import Settings, Table, check, dump, flatten
from yawline.plant.driver.controls import SteeringKind
from yawline.plant.driver.settings import SpeedInput, SteeringInput
from yawline.plant.road.settings import Road

MAX_CHANGES = 100_000
HAND_RATE_DEG = 500.0
_LAID_FOR_GOOD = ("stations", "undulation")


class RawFrame(Settings):
    id: int = Field(ge=0, lt=2**29, strict=True, description="its identifier")
    data: str = Field("", max_length=3 * MAX_PAYLOAD, description="its bytes in hexadecimal")
    extended: bool = Field(False, strict=True, description="the identifier has 29 bits")
    fd: bool = Field(False, strict=True, description="a CAN FD frame")
    bus: int = Field(0, ge=0, le=255, strict=True, description="the bus, from 0")

    @model_validator(mode="after")
    def _is_a_frame(self) -> Self:
        try:
            length = len(bytes.fromhex(self.data))
        except ValueError:
            raise ValueError('data is not bytes in hexadecimal. Write it as "02 3e 00".') from None
        if length > 8 and not (self.fd and length in CAN_FD_DLC):
            raise ValueError(f"no frame has {length} bytes. Send up to 8, or with fd one of {CAN_FD_DLC[9:]}.")
        if self.id > 0x7FF and not self.extended:
            raise ValueError(f"0x{self.id:X} does not fit 11 bits. Make the frame extended.")
        return self


class Change(Settings):
    """The `start` and `distance` of its inputs count from the change."""

    at: float = quantity("s", "it acts in the first period from this time on", 0, LONGEST_TIME)
    release: Literal["steering", "speed", "both"] | None = Field(None, description="hand these back to [driver]")
    steer_deg: float | None = quantity("deg", "turn the steering wheel to here, and hold it", -1500, 1500, default=None)
    rate_deg: float | None = quantity("deg/s", f"how fast; {HAND_RATE_DEG:g} if left out", 0.01, 1e5, default=None)
    steering: SteeringInput | None = Field(None, description="in place of [driver.steering]")
    speed: SpeedInput | None = Field(None, description="in place of [driver.speed]")
    road: Table | None = Field(None, description="keys of [road] that get new values")
    send: RawFrame | None = Field(None, description="a frame that goes out with the car's")
    tune: dict[str, Annotated[float, Field(strict=True)]] | None = Field(
        None, min_length=1, max_length=1, description="one key of [controller] and its new value, sent over XCP"
    )

    @field_validator("road")
    @classmethod
    def _can_be_relaid(cls, road: Table | None) -> Table | None:
        if fixed := [key for key in _LAID_FOR_GOOD if key in (road or {})]:
            raise ValueError(f"{fixed[0]} cannot change during a run. Give it in [road].")
        return road

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not self.parts():
            raise ValueError("nothing changes. Give steer_deg, steering, speed, release, road, send or tune.")
        if self.steer_deg is not None and self.steering is not None:
            raise ValueError("steer_deg and steering both turn the wheel. Keep one of them.")
        if self.rate_deg is not None and self.steer_deg is None:
            raise ValueError("rate_deg belongs to steer_deg. Add that, or move it into steering.")
        follows = self.steering is not None and self.steering.kind == SteeringKind.PATH
        if follows or (self.speed is not None and self.speed.lateral_acceleration is not None):
            raise ValueError("a path is planned before the run. Give it in [driver], and return to it with release.")
        return self

    @field_serializer("steering", "speed", "send")
    def _in_short(self, part: Settings | None) -> Table | None:
        """A driver at a keyboard makes thousands of these."""
        return None if part is None else part.model_dump(mode="json", exclude_unset=True, exclude_none=True)

    def parts(self) -> list[str]:
        return [key for key, value in self if key not in ("at", "rate_deg") and value is not None]

    def text(self) -> str:
        """Such as "road.mu = 0.3"."""
        return ", ".join(f"{key} = {value!s:.60}" for key, value in flatten(dump(self)).items() if key != "at")


def changed_road(road: Road, keys: Mapping[str, Any], source: object) -> Road:
    try:
        return check(Road, dump(road) | dict(keys), "road")
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
