"""Flashing an image file to an ECU over CAN."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

import can

from yawline.firmware_bridge.flash_profile import FlashProfile
from yawline.firmware_bridge.toolchain.image import Header, Segment, align, read_header, read_image
from yawline.numerics.errors import InputError, require_extra


@dataclasses.dataclass(frozen=True)
class FlashJob:
    """An image that has been read and checked against its profile."""

    profile: FlashProfile
    segments: list[Segment]
    header: Header | None

    @property
    def size(self) -> int:
        return sum(len(segment.data) for segment in self.segments)

    def outcome(self) -> str:
        """What is known once `flash` has returned."""
        profile = self.profile
        checked = profile.check_routine != "none" or profile.final_routine != "none"
        wrote = f"Wrote {self.size:,} bytes at {self.segments[0].address:#010x}"
        wrote += " and verified them." if checked else ", unverified: the profile has no check routine."
        if not profile.reset:
            return f"{wrote} The ECU was not reset."
        return f"{wrote} The ECU is running them." if self.header else f"{wrote} The ECU was reset."


def prepare_flash(image: str | Path, profile: FlashProfile | None = None) -> FlashJob:
    """Everything that can be checked without the ECU. With no profile, the ECU is taken to be the emulated one."""
    profile = profile or FlashProfile()
    segments = align(read_image(Path(image), profile.application_start), profile.write_unit)
    start, end = profile.application_start, profile.application_start + profile.application_size
    if segments[0].address < start or segments[-1].end > end:
        raise InputError(
            f"{image}: it spans {segments[0].address:#010x} to {segments[-1].end:#010x}, but the ECU's application "
            f"area is {start:#010x} to {end:#010x}. Flash the application, not the bootloader, with its ECU's profile."
        )
    for segment in segments:
        if segment.address >= 256**profile.address_bytes or len(segment.data) >= 256**profile.size_bytes:
            raise InputError(
                f"{image}: at {segment.address:#010x}: too wide for address_bytes or size_bytes. Raise it."
            )
    return FlashJob(profile, segments, read_header(segments[0], image))


def flash(job: FlashJob, bus: can.BusABC, progress: Callable[[int], None] = lambda _bytes: None) -> None:
    """Unlock, erase, write, verify and reset. `progress` is told the size of each block that was written."""
    for module in ("udsoncan", "isotp"):
        require_extra(module, "ecu")
    from yawline.firmware_bridge.uds.programmer import Programmer

    Programmer(bus, job.profile).program(job.segments, job.header, progress)
