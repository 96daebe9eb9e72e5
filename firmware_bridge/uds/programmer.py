"""The UDS programming sequence (ISO 14229-1) against one ECU. It needs the `ecu` extra."""

import contextlib
import time
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import can
from udsoncan.BaseService import BaseService
from udsoncan.client import Client
from udsoncan.common.MemoryLocation import MemoryLocation
from udsoncan.exceptions import (
    InvalidResponseException,
    NegativeResponseException,
    TimeoutException,
    UnexpectedResponseException,
)
from udsoncan.ResponseCode import ResponseCode

from yawline.firmware_bridge.flash_profile import FlashProfile, load_key_function
from yawline.firmware_bridge.toolchain.image import Header, Segment
from yawline.firmware_bridge.toolchain.target import CPU_BY_CODE
from yawline.firmware_bridge.uds.connection import MAX_MESSAGE, BusFullError, UdsConnection
from yawline.numerics.errors import InputError, RunError

KNOCK_INTERVAL = 0.02  # s; short enough to catch the bootloader's pause after a reset
PENDING_TIMEOUT = 5.0  # s, P2*
SEED_INTERVAL = 0.25  # s
RESTART_WAIT = 0.25  # s before asking again, since a request that meets the restart is lost
UNASKED_WAIT = 0.1  # s for a refusal of a request that wants no response
BLOCK_ATTEMPTS = 3
_RESPONSE_BIT, _SUPPRESS_BIT, _NEGATIVE = 0x40, 0x80, 0x7F
_TESTER_PRESENT = bytes.fromhex("3E 00")
_READ_HARDWARE = bytes.fromhex("22 F1 91")
_READ_RUNNING_APPLICATION = bytes.fromhex("22 F1 81")
_REMEDIES = {
    ResponseCode.ConditionsNotCorrect: "Stop the car, then try again.",
    ResponseCode.InvalidKey: "Check key_function in the profile.",
    ResponseCode.ExceedNumberOfAttempts: "Check key_function in the profile, and wait before trying again.",
    ResponseCode.RequiredTimeDelayNotExpired: "It has just started, or has had wrong keys. Raise connect_timeout.",
    ResponseCode.GeneralProgrammingFailure: "Its flash failed, or was not erased.",
}


class Programmer:
    def __init__(self, bus: can.BusABC, profile: FlashProfile) -> None:
        self._profile = profile
        self._key_for = load_key_function(profile)
        self._requests = {text: _parse_request(text) for text in (*profile.before_session, *profile.before_erase)}
        self._connection = UdsConnection(bus, profile)
        # An ECU's own P2 of 50 ms leaves no room for an adapter's or the host's delays.
        timing: Any = {
            "use_server_timing": False,
            "request_timeout": None,
            "p2_timeout": profile.timeout,
            "p2_star_timeout": PENDING_TIMEOUT + profile.timeout,
            "standard_version": 2006,  # accepts a session response with or without timings
            "logger_name": __name__,
        }
        self._client = Client(self._connection, config=timing)
        self._client.logger.disabled = True  # it would repeat each error that is raised here

    def program(self, segments: list[Segment], header: Header | None, progress: Callable[[int], None]) -> None:
        """`header` is given for a Yawline application. `progress` is told each number of bytes that was written."""
        self._connect()
        if header:
            self._check_processor(header)
        self._unlock()
        try:
            self._erase(segments)
            for segment in segments:
                self._download(segment, progress)
            self._run_routine("checking the application", self._profile.final_routine, b"")
        except RunError as error:
            raise RunError(f"{error} The ECU may be without a whole application until it is flashed again.") from error
        if self._profile.reset:
            with _step("resetting"):
                self._client.ecu_reset(self._profile.reset)
            if header:
                self._await_start(header)

    def _connect(self) -> None:
        profile = self._profile
        deadline = time.perf_counter() + profile.connect_timeout
        while True:
            # While the ECU is off nobody acknowledges the calls, so they fill the adapter's queue.
            self._connection.patience, full = max(deadline - time.perf_counter(), 0.0), ""
            try:
                if self._ask(_TESTER_PRESENT, KNOCK_INTERVAL) is not None:
                    self._connection.patience = profile.timeout
                    return
            except BusFullError:
                full = ", and no node acknowledged a frame"
            if time.perf_counter() > deadline:
                raise RunError(
                    f"No ECU answered {profile.request_id:#x} on {profile.response_id:#x} within "
                    f"{profile.connect_timeout:g} s{full}. Check its power, the bit rate and the profile's identifiers."
                )

    def _check_processor(self, header: Header) -> None:
        response = self._ask(_READ_HARDWARE, self._profile.timeout)
        cpu = CPU_BY_CODE.get(response[3]) if response and len(response) == 4 else None
        if cpu is not None and cpu is not header.cpu:
            raise InputError(f"The image is not for this ECU, a {cpu.core_name}. Export with --cpu {cpu}.")

    def _unlock(self) -> None:
        profile = self._profile
        self._send_all(profile.before_session)
        with _step("entering the programming session"):
            self._client.change_session(profile.session)
        # Some ECUs answer first and then restart into their bootloader.
        self._connect()
        if profile.security_level:
            with _step("unlocking"):
                seed = self._request_seed()
                if any(seed):  # all zero says that it is unlocked already
                    self._client.send_key(profile.security_level, self._key_for(seed))
        self._send_all(profile.before_erase)

    def _request_seed(self) -> bytes:
        """An ECU may hold its seed back for a while after a restart."""
        deadline = time.perf_counter() + self._profile.connect_timeout
        while True:
            try:
                response: Any = self._client.request_seed(self._profile.security_level)
                return bytes(response.service_data.seed)
            except NegativeResponseException as error:
                if error.response.code != ResponseCode.RequiredTimeDelayNotExpired or time.perf_counter() > deadline:
                    raise
            self._connection.wait_frame(SEED_INTERVAL)  # a pause that keeps reading the bus

    def _erase(self, segments: list[Segment]) -> None:
        profile = self._profile
        # All before any is written, since two segments may share a sector.
        for segment in segments[:1] if profile.erase_arguments == "none" else segments:
            arguments = self._arguments(profile.erase_arguments, segment)
            self._run_routine(f"erasing at {segment.address:#010x}", profile.erase_routine, arguments)

    def _download(self, segment: Segment, progress: Callable[[int], None]) -> None:
        profile = self._profile
        with _step(f"starting to write at {segment.address:#010x}"):
            response: Any = self._client.request_download(self._location(segment))
        # The ECU's limit counts the service and the block counter too.
        room = min(response.service_data.max_length, MAX_MESSAGE) - 2
        size = room - room % profile.write_unit
        if size <= 0:
            raise RunError(f"The ECU takes {room} bytes a block, less than write_unit. Correct the profile.")
        for number, offset in enumerate(range(0, len(segment.data), size), 1):
            block = segment.data[offset : offset + size]
            with _step(f"writing at {segment.address + offset:#010x}"):
                self._transfer(number % 256, block)
            progress(len(block))
        with _step("ending the transfer"):
            self._client.request_transfer_exit()
        arguments = self._arguments(profile.check_arguments, segment)
        self._run_routine(f"verifying at {segment.address:#010x}", profile.check_routine, arguments)

    def _transfer(self, counter: int, block: bytes) -> None:
        # The standard lets a block be repeated, so a lost frame costs only a time-out.
        for _ in range(BLOCK_ATTEMPTS - 1):
            with contextlib.suppress(TimeoutException):
                self._client.transfer_data(counter, block)
                return
        self._client.transfer_data(counter, block)

    def _await_start(self, header: Header) -> None:
        deadline = time.perf_counter() + self._profile.connect_timeout
        while (self._ask(_READ_RUNNING_APPLICATION, RESTART_WAIT) or b"")[3:] != header.crc.to_bytes(4, "big"):
            if time.perf_counter() > deadline:
                raise RunError("The image was written and verified, but it has not started. Check its board port.")
            self._connection.wait_frame(KNOCK_INTERVAL)  # a pause that keeps reading the bus

    def _run_routine(self, doing: str, routine: int | str, arguments: bytes) -> None:
        if isinstance(routine, int):
            with _step(doing):
                response: Any = self._client.start_routine(routine, arguments or None)
            result = response.service_data.routine_status_record
            if not result.startswith(bytes.fromhex(self._profile.routine_success)):
                raise RunError(f"While {doing}, the ECU reported failure ({result.hex(' ') or 'no result'}).")

    def _location(self, segment: Segment) -> MemoryLocation:
        widths = 8 * self._profile.address_bytes, 8 * self._profile.size_bytes
        return MemoryLocation(segment.address, len(segment.data), *widths)

    def _arguments(self, layout: str, segment: Segment) -> bytes:
        location = self._location(segment)
        parts = {
            "format": location.alfid.get_byte(),
            "address": location.get_address_bytes(),
            "size": location.get_memorysize_bytes(),
            "crc": zlib.crc32(segment.data).to_bytes(4, "big"),
            "none": b"",
        }
        return b"".join(parts[name] for name in layout.split("-"))

    def _send_all(self, requests: list[str]) -> None:
        for text in requests:
            request, doing = self._requests[text], f"sending {text}"
            unasked = _has_subfunction(request) and request[1] & _SUPPRESS_BIT
            with _step(doing):
                response = self._ask(request, UNASKED_WAIT if unasked else self._profile.timeout)
                if response is None and not unasked:
                    raise TimeoutException
                while response == bytes([_NEGATIVE, request[0], ResponseCode.RequestCorrectlyReceived_ResponsePending]):
                    response = self._connection.specific_wait_frame(PENDING_TIMEOUT + self._profile.timeout)
            if response and response[0] == _NEGATIVE:
                raise _refusal(doing, response[-1])

    def _ask(self, request: bytes, timeout: float) -> bytes | None:
        """Any response at all, or None."""
        self._connection.empty_rxqueue()
        self._connection.send(request)
        try:
            return self._connection.specific_wait_frame(timeout)
        except TimeoutException:
            return None


def _parse_request(text: str) -> bytes:
    """Any service may be asked for, a maker's own too."""
    request = bytes.fromhex(text)
    if not request or request[0] & _RESPONSE_BIT or (_has_subfunction(request) and len(request) < 2):
        raise InputError(f'The profile\'s request "{text}" is not a whole UDS request. Correct it.')
    return request


def _has_subfunction(request: bytes) -> bool:
    service = BaseService.from_request_id(request[0])
    return service is not None and bool(service.use_subfunction())


def _refusal(doing: str, code: int) -> RunError:
    remedy = _REMEDIES.get(code, "Check that the profile and the image are this ECU's.")
    return RunError(f"While {doing}, the ECU refused: {ResponseCode.get_name(code)} ({code:#04x}). {remedy}")


@contextlib.contextmanager
def _step(doing: str) -> Iterator[None]:
    try:
        yield
    except NegativeResponseException as error:
        raise _refusal(doing, error.response.code or 0) from error
    except TimeoutException as error:
        raise RunError(f"While {doing}, the ECU stopped answering. Check its power and the bus.") from error
    except (InvalidResponseException, UnexpectedResponseException) as error:
        raise RunError(f"While {doing}, the ECU's response made no sense ({error}). Check the profile.") from error
