"""udsoncan's connection to one ECU over ISO-TP. It needs the `ecu` extra.

can-isotp's state machine is driven here, in the caller's thread, because its own threads differ in three ways that
matter when flashing: a time-out here runs from the last frame and so leaves out the time on the wire, a full transmit
queue is waited out, and a late response to an earlier request is passed over.
"""

import logging
import time

import can
import isotp
from udsoncan.connections import BaseConnection
from udsoncan.exceptions import TimeoutException

from yawline.firmware_bridge.flash_profile import FlashProfile
from yawline.numerics.errors import RunError

MAX_MESSAGE = 4095
_POSITIVE = 0x40
_NEGATIVE = 0x7F
_TRANSFER_DATA = 0x36
_POLL = 0.02  # s


class BusFullError(RunError):
    """The adapter takes no more frames, as when no node acknowledges them."""


class UdsConnection(BaseConnection):
    def __init__(self, bus: can.BusABC, profile: FlashProfile) -> None:
        super().__init__()
        self._bus = bus
        self._timeout = profile.timeout
        self.patience = profile.timeout  # s to wait for room in the transmit queue
        self._request = b""
        self._arrived: isotp.CanMessage | None = None
        self._last_frame = 0.0
        mode = isotp.AddressingMode.Normal_29bits if profile.extended_ids else isotp.AddressingMode.Normal_11bits
        self._address = isotp.Address(mode, txid=profile.request_id, rxid=profile.response_id)
        parameters = {
            "tx_padding": None if profile.padding == "none" else profile.padding,
            "rx_flowcontrol_timeout": round(profile.timeout * 1000),
            "rx_consecutive_frame_timeout": round(profile.timeout * 1000),
            "wftmax": 255,
            "logger_name": __name__,
        }
        # Its complaints end in a time-out, which is reported once.
        logging.getLogger(__name__).disabled = True
        self._layer = isotp.TransportLayerLogic(self._take, self._transmit, self._address, params=parameters)

    def open(self) -> "UdsConnection":
        return self

    def close(self) -> None:
        self._layer.reset()

    def is_open(self) -> bool:
        return True

    def empty_rxqueue(self) -> None:
        self._layer.reset()

    def specific_send(self, payload: bytes, timeout: float | None = None) -> None:
        self._request = payload
        self._layer.send(payload)
        self._layer.process()

    def specific_wait_frame(self, timeout: float | None = None) -> bytes:
        self._last_frame = time.perf_counter()
        while True:
            self._layer.process()
            response = self._layer.recv()
            if response is not None and self._answers_request(bytes(response)):
                return bytes(response)
            left = self._last_frame + (timeout or self._timeout) - time.perf_counter()
            next_frame = self._layer.next_cf_delay()
            self._listen(max(min(left, _POLL if next_frame is None else next_frame), 0.0))
            if left <= 0.0 and self._arrived is None:
                raise TimeoutException("no response")

    def _answers_request(self, response: bytes) -> bool:
        service = self._request[0]
        expected = bytes([service | _POSITIVE]) + (self._request[1:2] if service == _TRANSFER_DATA else b"")
        return response.startswith((expected, bytes([_NEGATIVE, service])))

    def _listen(self, seconds: float) -> None:
        """Wait for the ECU's next frame, passing over the rest of the traffic."""
        deadline = time.perf_counter() + seconds
        # After a stall, the response may wait behind other frames, so those are read past the deadline too.
        while time.perf_counter() < deadline + self._timeout:
            try:
                message = self._bus.recv(max(deadline - time.perf_counter(), 0.0))
            except can.CanError as error:
                raise RunError(f"The bus failed ({error}). Check the adapter.") from error
            if message is None:
                return
            frame = isotp.CanMessage(message.arbitration_id, message.dlc, bytes(message.data), message.is_extended_id)
            if not (message.is_error_frame or message.is_remote_frame) and self._address.is_for_me(frame):
                self._arrived, self._last_frame = frame, time.perf_counter()
                return

    def _take(self, _timeout: float) -> isotp.CanMessage | None:
        frame, self._arrived = self._arrived, None
        return frame

    def _transmit(self, frame: isotp.CanMessage) -> None:
        message = can.Message(arbitration_id=frame.arbitration_id, data=frame.data, is_extended_id=frame.is_extended_id)
        deadline = time.perf_counter() + self.patience
        while True:
            try:
                self._bus.send(message)
            except can.CanError as error:
                if time.perf_counter() > deadline:
                    raise BusFullError(f"The bus takes no frames ({error}). Check wiring, bit rate, power.") from error
                time.sleep(0.001)
            else:
                self._last_frame = time.perf_counter()
                return
