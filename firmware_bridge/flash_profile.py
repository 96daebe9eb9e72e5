"""Flash profiles: how one kind of ECU is programmed. The defaults describe Yawline's own bootloader."""

import runpy
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from yawline.firmware_bridge.toolchain.target import ADDRESS_LIMIT, EMULATED_BOARD, FLASH_UNIT, DiagnosticIds
from yawline.numerics.errors import InputError
from yawline.numerics.settings import check, read_table

KeyFunction = Callable[[bytes], bytes]
Routine = Annotated[int, Field(ge=0, le=0xFFFF)] | Literal["none"]
SAMPLE_KEY = "sample"


def _hex_bytes(text: str) -> str:
    try:
        bytes.fromhex(text)
    except ValueError:
        raise ValueError(f'{text!r} is not bytes in hexadecimal. Write them like "10 03".') from None
    return text


def _odd(level: int) -> int:
    if level and level % 2 == 0:
        raise ValueError(f"{level} is the level that sends the key. Give the one that asks for the seed, {level - 1}.")
    return level


HexBytes = Annotated[str, AfterValidator(_hex_bytes)]


class FlashProfile(DiagnosticIds):
    padding: Annotated[int, Field(ge=0, le=255)] | Literal["none"] = Field(
        default=0xCC, description="fills short frames"
    )
    timeout: float = Field(
        default=2.0, gt=0.0, le=600.0, description="s to wait for a response, once the request is out"
    )
    connect_timeout: float = Field(
        default=10.0, gt=0.0, le=3600.0, description="s to keep calling an ECU that is silent"
    )

    application_start: int = Field(
        default=EMULATED_BOARD.application_start,
        ge=0,
        lt=ADDRESS_LIMIT,
        description="the first address that an image may use",
    )
    application_size: int = Field(
        default=EMULATED_BOARD.application_size, gt=0, lt=ADDRESS_LIMIT, description="bytes from there"
    )
    write_unit: int = Field(default=FLASH_UNIT, gt=0, le=2048, description="bytes that the ECU programs at once")
    address_bytes: int = Field(default=4, ge=1, le=4, description="width of an address in a request")
    size_bytes: int = Field(default=4, ge=1, le=4, description="width of a size in a request")

    before_session: list[HexBytes] = Field(default=[], description="requests to send before the programming session")
    session: int = Field(default=2, ge=1, le=0x7E, description="the programming session")
    security_level: Annotated[int, AfterValidator(_odd)] = Field(
        default=1, ge=0, le=0x7D, description="the one that asks for the seed; 0 if there is no lock"
    )
    key_function: str = Field(
        default=SAMPLE_KEY, description='"sample", or "FILE.py:FUNCTION" from seed bytes to key bytes'
    )
    before_erase: list[HexBytes] = Field(default=[], description="requests to send once unlocked")

    erase_routine: Routine = Field(default=0xFF00, description="erases")
    erase_arguments: Literal["format-address-size", "address-size", "none"] = "format-address-size"
    check_routine: Routine = Field(default=0x0202, description="compares a segment with its CRC-32")
    check_arguments: Literal["format-address-size-crc", "address-size-crc", "crc", "none"] = "format-address-size-crc"
    final_routine: Routine = Field(default=0xFF01, description="checks the application as a whole")
    routine_success: HexBytes = Field(default="00", description="how a routine's result begins when all is well")
    reset: int = Field(default=1, ge=0, le=0x7E, description="the kind of reset to end with; 0 for none")


def sample_key(seed: bytes) -> bytes:
    """The key that the bootloader expects unless its board port says otherwise. It is public, so it is not security."""
    return zlib.crc32(seed).to_bytes(4, "big")


def load_profile(path: str | Path) -> FlashProfile:
    """A profile file. Its key function's file is taken to lie relative to it."""
    path = Path(path)
    profile = check(FlashProfile, read_table(path), path)
    if profile.key_function == SAMPLE_KEY:
        return profile
    return profile.model_copy(update={"key_function": str(path.parent / profile.key_function)})


def load_key_function(profile: FlashProfile) -> KeyFunction:
    """This runs the Python file that the profile names."""
    if profile.key_function == SAMPLE_KEY:
        return sample_key
    file, _, name = profile.key_function.rpartition(":")
    if not Path(file).is_file():
        raise InputError(f'key_function: {profile.key_function} names no file. Write "FILE.py:FUNCTION" or "sample".')
    try:
        function = runpy.run_path(file).get(name)
    except Exception as error:
        raise InputError(f"{file}: failed to load ({error!r}). Correct it.") from error
    if not callable(function):
        raise InputError(f"{file}: has no function '{name}'. Correct key_function in the profile.")

    def key_for(seed: bytes) -> bytes:
        try:
            key = function(seed)
        except Exception as error:
            raise InputError(f"{file}: {name} failed on the seed {seed.hex()} ({error!r}). Correct it.") from error
        if not isinstance(key, bytes | bytearray):
            raise InputError(f"{file}: {name} returned {type(key).__name__}. Make it return bytes.")
        return bytes(key)

    return key_for
