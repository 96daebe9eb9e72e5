"""An emulated ECU that runs the real firmware image: stepped in lockstep, or free-running on CAN buses."""

import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import can
import numpy as np

from yawline.dbc.adapters.habits import failure_text
from yawline.dbc.adapters.pump import Pump
from yawline.dbc.frames import MAILBOX_FRAMES, Mailbox
from yawline.dbc.link import try_send
from yawline.firmware_bridge.emulator.chip import SLOT, SLOTS, Chip, FirmwareCrashError, Slots
from yawline.firmware_bridge.emulator.flash_memory import FlashMemory
from yawline.firmware_bridge.toolchain.image import Segment
from yawline.firmware_bridge.toolchain.target import EMULATED_BOARD, Cpu
from yawline.numerics.errors import RunError

_NO_FRAMES = np.zeros(0, SLOT)
_BUS = "of the emulated ECU"


class Ecu:
    """A Cortex-M with Yawline's bootloader, switched on.

    With `flash_file` its flash persists; a missing file is made. Without `cpu` it is the file's processor, or an M4F.
    """

    def __init__(self, cpu: Cpu | None = None, flash_file: Path | None = None) -> None:
        self.chip = Chip(FlashMemory(cpu, flash_file))
        self.chip.run(0, _NO_FRAMES)

    @property
    def in_application(self) -> bool:
        return self.chip.pc >= EMULATED_BOARD.application_start

    def power_cycle(self) -> None:
        """Switch off and on, and run until the bootloader has started the application or found none."""
        self.chip.power_on()
        self.chip.run(self.chip.now_us, _NO_FRAMES)
        self.chip.run(self.chip.wake_us, _NO_FRAMES)

    def install(self, image: Segment) -> None:
        """Write an image as a debug probe would, then power-cycle."""
        self.chip.flash.write(image)
        self.power_cycle()

    def tick(self, inbox: Mailbox, outbox: Mailbox) -> None:
        """Move on to the firmware's next deadline, with the inbox's frames. The mailboxes are used as by a tick."""
        sent = self.chip.run(self.chip.wake_us, inbox.frames[: inbox.count])
        inbox.count = 0
        if outbox.count + len(sent) > MAILBOX_FRAMES:
            raise RunError(f"The emulated ECU sent more than the {MAILBOX_FRAMES} frames that a mailbox holds.")
        outbox.frames[outbox.count : outbox.count + len(sent)] = sent
        outbox.count += len(sent)

    def serve(self, buses: Sequence[can.BusABC | Pump], stop: Callable[[], bool]) -> None:
        """Run on the wall clock until `stop()`. `buses[i]` carries the frames whose `bus` is i.

        A bus whose driver may wait comes behind a pump. The application gets no frame that is older than that may send.
        """
        origin_us = time.perf_counter_ns() // 1000 - self.chip.now_us
        crashed = False
        while not stop():
            # Only the main bus needs an answer between ticks, so only that one is waited on.
            wait_us = self.chip.wake_us + origin_us - time.perf_counter_ns() // 1000
            frames = _receive(buses, max(wait_us, 0) / 1e6, only_fresh=self.in_application)
            try:
                sent = self.chip.run(time.perf_counter_ns() // 1000 - origin_us, frames)
            except FirmwareCrashError as crash:
                if not crashed:
                    print(f"{crash} Its watchdog resets it each time; it can still be flashed.", file=sys.stderr)
                crashed = True
                self.chip.power_on()
                continue
            for number, message in messages_of(sent):
                # As on a real ECU, a frame is lost if its bus is not wired or the transmit queue is full.
                for bus in buses[number : number + 1]:
                    if isinstance(bus, Pump):
                        bus.send([message])
                    else:
                        try_send(bus, message)


def slots_of(messages: Sequence[tuple[int, can.Message]]) -> Slots:
    """Messages, each with its bus's number, as the CAN mailbox holds them."""
    slots = np.zeros(len(messages), SLOT)
    for index, (bus, message) in enumerate(messages):
        slots[index] = (message.arbitration_id, len(message.data), bus, message.is_extended_id, message.is_fd, 0)
        slots["payload"][index, : len(message.data)] = message.data
    return slots


def messages_of(slots: Slots) -> list[tuple[int, can.Message]]:
    messages = []
    for can_id, length, bus, extended, fd, payload in slots.tolist():
        data = payload[:length].tobytes()
        message = can.Message(arbitration_id=can_id, data=data, is_extended_id=extended, is_fd=fd, bitrate_switch=fd)
        messages.append((bus, message))
    return messages


def _receive(buses: Sequence[can.BusABC | Pump], timeout: float, only_fresh: bool) -> Slots:
    messages: list[tuple[int, can.Message]] = []
    for number, bus in enumerate(buses):
        for _ in range(SLOTS // len(buses)):
            message, is_old = _next_frame(bus, timeout)
            timeout = 0.0
            if message is None:
                break
            if not (message.is_error_frame or message.is_remote_frame or (is_old and only_fresh)):
                messages.append((number, message))
    return slots_of(messages)


def _next_frame(bus: can.BusABC | Pump, timeout: float) -> tuple[can.Message | None, bool]:
    """With whether it has waited too long to be acted on."""
    if not isinstance(bus, Pump):
        try:
            return bus.recv(timeout), False
        except can.CanError as error:
            raise RunError(failure_text(_BUS, error)) from error
    if bus.failure is not None:
        raise RunError(failure_text(_BUS, bus.failure)) from bus.failure
    received = bus.receive(timeout)
    return (received.message, time.perf_counter() - received.read > bus.max_wait) if received else (None, False)
