"""Checksum schemes as a few parameters, and the makers' schemes by name (as commaai/opendbc documents them)."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from yawline.numerics.settings import Settings, suggest
from yawline.numerics.tables.columns import folded


class Scheme(Settings):
    """checksum = ±(start, then the identifier, the payload less its own bits, and the data ID) XOR final_xor"""

    kind: Literal["none", "crc", "sum", "nibble-sum", "xor"] = Field(description="how the bytes are combined")
    bits: Literal[4, 8, 16] = Field(default=8, description="its width")
    polynomial: int = Field(default=0x1D, ge=1, le=0xFFFF, description="of a CRC, without its top bit; not reflected")
    start: int = Field(default=0, ge=0, le=0xFFFF, description="the value before the first byte")
    final_xor: int = Field(default=0, ge=0, le=0xFFFF, description="applied at the end")
    negate: bool = Field(default=False, description="the sum is subtracted from zero")
    identifier: bool = Field(default=False, description="the CAN identifier's bytes come first")
    length: bool = Field(default=False, description="and then the payload's length")
    data_id: Literal["none", "before", "after", "by-counter"] = Field(
        default="none", description="where the data ID comes: as two bytes, low first, or one of data_ids at the end"
    )
    place: Literal["first", "last", "named"] = Field(default="named", description="without a checksum_signal")
    counter_max: int | None = Field(default=None, ge=1, le=15, description="implies a counter in byte 1's low half")
    extended_start: int | None = Field(default=None, ge=0, le=0xFFFF, description="start, for a 29-bit identifier")
    final_xor_by_length: dict[int, int] = Field(default={}, description="final_xor, for these payload lengths")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.kind == "crc" and (self.bits == 4 or max(self.polynomial, self.start) >> self.bits):
            raise ValueError("a CRC has 8 or 16 bits, and its polynomial and start fit in them. Correct them.")
        return self


_SUM_WITH_IDENTIFIER = {"kind": "sum", "identifier": True}
_J1850 = {"kind": "crc", "start": 0xFF, "final_xor": 0xFF, "place": "last"}
_PROFILE_2 = _J1850 | {"polynomial": 0x2F, "data_id": "by-counter", "place": "first", "counter_max": 15}
_CCITT = {"kind": "crc", "bits": 16, "polynomial": 0x1021, "data_id": "after", "place": "first"}
_NIBBLES = {"kind": "nibble-sum", "bits": 4, "negate": True}
SCHEMES: dict[str, dict[str, Any]] = {
    "none": {"kind": "none"},
    "e2e": {"kind": "crc", "data_id": "before", "place": "first", "counter_max": 14},  # AUTOSAR profiles 1 and 11
    "e2e-2": _PROFILE_2,
    "e2e-5": _CCITT | {"start": 0xFFFF},
    "j1850": _J1850,
    "sum": {"kind": "sum", "place": "last"},
    "xor": {"kind": "xor", "place": "last"},
    "chrysler": _J1850,
    "honda": _NIBBLES | {"identifier": True, "start": 8, "extended_start": 5},
    "hyundai": _NIBBLES,
    "hyundai-fd": _CCITT | {"final_xor_by_length": {8: 0x5F29, 16: 0x041D, 24: 0x819D, 32: 0x9F5B}},
    "subaru": _SUM_WITH_IDENTIFIER | {"place": "first"},
    "tesla": _SUM_WITH_IDENTIFIER,
    "toyota": _SUM_WITH_IDENTIFIER | {"length": True, "place": "last"},
    "volkswagen": _PROFILE_2,
    "vw": _PROFILE_2,
}


def by_name(scheme: Any) -> Any:
    if not isinstance(scheme, str):
        return scheme
    if (name := folded(scheme).strip("_.").replace("_", "-")) not in SCHEMES:
        raise ValueError(f"{scheme!r:.40} is no checksum scheme. {suggest(scheme, SCHEMES)}")
    return SCHEMES[name]
