"""Stand-ins for the makers' drivers, each with the habits that python-can 4.6's source gives its back end."""

import collections
import time

import can


class Driver(can.BusABC):
    """`waiting` holds what the next reads give: frames, or errors to raise."""

    least_wait = 0.0

    def __init__(self, channel, **options):
        super().__init__(channel)
        self.channel, self.options = channel, options
        self.waiting, self.sent, self.send_error, self.flags = collections.deque(), [], None, can.BusState.ACTIVE

    @property
    def state(self):
        return self.flags

    def _recv_internal(self, timeout):
        if not self.waiting:
            time.sleep(max(min(timeout, 0.001), self.least_wait))
        item = self.waiting.popleft() if self.waiting else None
        if isinstance(item, Exception):
            raise item
        return item, True

    def send(self, msg, timeout=None):
        if self.send_error:
            raise self.send_error
        self.sent.append(msg)


class GsUsb(Driver):
    """A read waits 1 ms at least, and each frame that was sent comes back."""

    least_wait = 0.001

    def send(self, msg, timeout=None):
        super().send(msg)
        self.waiting.append(can.Message(arbitration_id=msg.arbitration_id, is_extended_id=False, is_rx=False))


class Vector(Driver):
    """Without pywin32, a read that finds nothing sleeps for `poll_interval`."""

    def __init__(self, channel, poll_interval=0.01, **options):
        super().__init__(channel, **options)
        self.least_wait = poll_interval


DRIVERS = {"gs_usb": GsUsb, "vector": Vector, "pcan": Driver, "kvaser": Driver, "ixxat": Driver, "socketcan": Driver}
# How each tells of bus-off. Those of kvaser and vector do not, and their transmit queues fill.
BUS_OFF = {
    "pcan": can.CanOperationError("Bus error: the CAN controller is in bus-off state"),
    "ixxat": can.CanOperationError("Bus off status"),
    "gs_usb": can.Message(arbitration_id=0x40, is_error_frame=True),
    "socketcan": can.Message(arbitration_id=0x40, is_error_frame=True),
}


def install(monkeypatch):
    """Returns the list of the drivers that get opened."""
    opened, real = [], can.interface._get_class_for_interface

    def find(interface):
        def make(*arguments, **options):
            opened.append(DRIVERS[interface](*arguments, **options))
            return opened[-1]

        return make if interface in DRIVERS else real(interface)

    monkeypatch.setattr(can.interface, "_get_class_for_interface", find)
    return opened
