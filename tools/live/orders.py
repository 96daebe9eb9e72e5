"""All that a page can say."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

Name = Annotated[str, Field(max_length=200)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0, lt=2**53)]


class _Message(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Pull(_Message):
    """A page is sent something only in answer to this, so one that has stalled is sent nothing."""

    do: Literal["pull"]
    after: Count
    version: Count
    names: list[Name] = Field(max_length=400)


class Hands(_Message):
    """What is None stays with the scenario's driver."""

    do: Literal["drive"] = "drive"
    steer_deg: float | None = Field(default=None, ge=-1500, le=1500)
    pedals: tuple[Share, Share] | None = None


class Tune(_Message):
    do: Literal["tune"]
    key: Name
    value: float


class Friction(_Message):
    do: Literal["road"]
    mu: float


class Inject(_Message):
    do: Literal["inject"]
    part: Name
    kind: Name
    target: Name | None = None
    value: float | None = None
    duration: float | None = None


class Clear(_Message):
    do: Literal["clear"]
    fault: Count


class Stop(_Message):
    do: Literal["stop"]


Order = Tune | Friction | Inject | Clear | Stop
MESSAGE: TypeAdapter[Pull | Hands | Order] = TypeAdapter(Annotated[Pull | Hands | Order, Field(discriminator="do")])
