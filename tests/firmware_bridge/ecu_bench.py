"""An emulated ECU on a bus with a simulated clock, and a small application to flash to it."""

import collections
import functools
import time
import zlib

import can

from yawline.firmware_bridge.emulator.ecu import Ecu, messages_of, slots_of
from yawline.firmware_bridge.flash_profile import FlashProfile
from yawline.firmware_bridge.flashing import FlashJob
from yawline.firmware_bridge.toolchain.image import align, read_header
from yawline.firmware_bridge.toolchain.programs import emulated_port, link_application, sources
from yawline.firmware_bridge.toolchain.target import EMULATED_BOARD, FLASH_UNIT, Cpu

START = EMULATED_BOARD.application_start
HEARTBEAT = 0x123
APPLICATION = """
#include "diagnostics.h"
static const uint8_t ballast[%(ballast)d] = {%(version)d, [1 ... %(ballast)d - 1] = 0x5A};
static volatile uint32_t first;
void run(void)
{
    board_init();
    %(prologue)s;
    for (uint32_t next = board_time_us() + 10000;; board_idle(next)) {
        BoardFrame frame;
        while (board_can_receive(&frame)) {
            if (uds_is_addressed(&frame)) serve_diagnostics(&frame, true);
            else board_can_send(&frame);
        }
        if (has_passed(next)) {
            next += 10000;
            board_can_send(&(BoardFrame){.id = 0x123, .length = 1, .data = {ballast[first]}});
        }
    }
}
"""


@functools.cache
def application(version=1, cpu=Cpu.M4F, prologue="", ballast=1000):
    """It sends its version every 10 ms, and echoes other frames."""
    files = {name: content for name, content in sources("application").items() if name.startswith("diagnostics")}
    text = APPLICATION % {"version": version, "prologue": prologue, "ballast": ballast}
    return link_application({**files, "test.c": text.encode()}, cpu, emulated_port())


def job(image, checked=True, **profile):
    """Without `checked`, the image goes to the ECU as another maker's tool would send it."""
    header = read_header(image, "image") if checked else None
    return FlashJob(FlashProfile(**{"timeout": 60.0, **profile}), align([image], FLASH_UNIT), header)


class BenchBus(can.BusABC):
    """The ECU runs inside `send`, and its time passes inside `recv`, so a stall of the host does it no harm."""

    def __init__(self, ecu=None):
        super().__init__(channel="bench")
        self._is_shutdown = True
        self.ecu = ecu or Ecu()
        self.heard = collections.deque()

    def send(self, message, timeout=None):
        self._run(self.ecu.chip.now_us + 250, [(0, message)])

    def _recv_internal(self, timeout):
        if not self.heard and timeout:
            self.wait(timeout)
            time.sleep(0.0 if self.heard else timeout)
        return (self.heard.popleft() if self.heard else None), True

    def _run(self, now_us, messages):
        self.heard += [message for _, message in messages_of(self.ecu.chip.run(now_us, slots_of(messages)))]

    def wait(self, seconds):
        end_us = self.ecu.chip.now_us + round(seconds * 1e6)
        while self.ecu.chip.wake_us <= end_us:
            self._run(self.ecu.chip.wake_us, [])
        self.ecu.chip.now_us = end_us

    def version(self):
        """That of the application which runs, or None."""
        self.heard.clear()
        self.wait(0.1)
        beats = {message.data[0] for message in self.heard if message.arbitration_id == HEARTBEAT}
        assert bool(beats) == self.ecu.in_application
        return beats.pop() if beats else None

    def frame(self, data, to=0x7E0):
        """Send one diagnostic frame. Returns the last that came back, if any."""
        self.heard.clear()
        self.send(can.Message(arbitration_id=to, data=data, is_extended_id=False))
        answers = [bytes(message.data) for message in self.heard if message.arbitration_id == 0x7E8]
        return answers[-1] if answers else None

    def ask(self, request, to=0x7E0):
        """A request in hexadecimal, and its final response likewise."""
        data = bytes.fromhex(request)
        if len(data) < 8:
            answer = self.frame(bytes([len(data)]) + data, to)
        else:
            assert self.frame((0x1000 + len(data)).to_bytes(2, "big") + data[:6])[0] == 0x30
            for number, offset in enumerate(range(6, len(data), 7), 1):
                answer = self.frame(bytes([0x20 + number % 16]) + data[offset : offset + 7])
        return answer and answer[1 : 1 + answer[0]].hex(" ").upper()

    def unlock(self):
        assert self.ask("10 02").startswith("50 02")
        seed = bytes.fromhex(self.ask("27 01"))[2:]
        assert self.ask(f"27 02 {zlib.crc32(seed):08x}") == "67 02"


def running(version=1, **options):
    bus = BenchBus()
    bus.ecu.install(application(version, **options).code)
    return bus
