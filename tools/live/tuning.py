"""The gains of a running controller: reading them, setting them, and saving them."""

import dataclasses
import struct

import can

from yawline.controller.xcp.catalogue import Catalogue
from yawline.controller.xcp.protocol import BAD, ERR_WRITE_PROTECTED, GOOD
from yawline.hil.recording.run_folder import TUNED, writing_to
from yawline.hil.rig import Rig, WaitTimeoutError
from yawline.hil.scenario import Run
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Json, dump, write_table

PATIENCE = 0.2  # s for an answer
TRIES = 3
_ANSWER = struct.Struct("<BBf")


class Tuner:
    def __init__(self, rig: Rig, run: Run, catalogue: Catalogue) -> None:
        self._rig, self._run, self._catalogue = rig, run, catalogue
        self._values = {gain.key: gain.start for gain in catalogue.gains}

    def shown(self) -> list[Json]:
        return [dataclasses.asdict(gain) | {"value": self._values[gain.key]} for gain in self._catalogue.gains]

    def read_from_ecu(self) -> None:
        """An ECU's gains may be other than the run's."""
        for gain in self._catalogue.gains:
            value = float(f"{self._exchange(gain.key, None):.7g}")
            self._values[gain.key] = min(max(value, gain.low), gain.high)

    def set(self, key: str, value: float) -> float:
        """Returns when."""
        if self._run.stage == "vehicle":  # where the request goes straight to the controller, and its answer nowhere
            self._rig.change(tune={key: value})
        else:
            self._exchange(key, value)
        self.note(key, value)
        return self._rig.time

    def note(self, key: str, value: float) -> None:
        """Also writes the run's vehicle with its whole tuning."""
        self._values[key] = value
        tuning = dump(self._run.controller)
        for gain in self._catalogue.gains:
            if f"{self._values[gain.key]:.6g}" != f"{gain.start:.6g}":
                *tables, name = gain.key.split(".", 2)
                table = tuning
                for part in tables:
                    table = table.setdefault(part, {})
                table[name] = self._values[gain.key]
        with writing_to(self._rig.folder):
            write_table(self._rig.folder / TUNED, dump(self._run.vehicle) | {"controller": tuning})

    def _exchange(self, key: str, value: float | None) -> float:
        request = self._catalogue.setting(key, value, "gain")
        number = request.data[1]

        def answers(frame: can.Message) -> bool:
            ours = len(frame.data) == _ANSWER.size and frame.data[:2] == bytes([GOOD, number])
            return frame.arbitration_id == self._catalogue.response_id and (ours or frame.data[:1] == bytes([BAD]))

        for _ in range(TRIES):
            if value is None:
                self._rig.send(request)
            else:
                self._rig.change(tune={key: value})
            try:
                answer = self._rig.wait_for_frame(answers, PATIENCE).data
            except WaitTimeoutError:
                continue
            if answer[0] == GOOD:
                return float(_ANSWER.unpack(answer)[2])
            if answer[1:] == bytes([ERR_WRITE_PROTECTED]):
                raise InputError("The controller is on its reference page. Have your XCP tool switch it to page 1.")
            raise InputError("The ECU has other gains than this run. Give the run the law that it was exported with.")
        raise InputError("The controller did not answer over XCP. End any bus fault; export an ECU's build with --xcp.")
