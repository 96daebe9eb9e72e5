"""Health checks: what has to hold in any run before its criteria mean anything."""

import dataclasses
from collections.abc import Sequence
from typing import Literal, TypedDict

import numpy as np
import numpy.typing as npt

from yawline.controller.supervisor.modes import Mode
from yawline.hil.bus.fault_settings import AnyFault, BusFault, ControllerFault
from yawline.hil.bus.faulty_wire import BusFaultKind
from yawline.hil.judging.fault_events import reason_names
from yawline.hil.judging.metrics import SPIN_DEG, beta_deg
from yawline.hil.recording.columns import Columns, columns_of, tipped

Mask = npt.NDArray[np.bool_]
CheckName = Literal["answering", "frames", "active", "upright", "finite", "spin", "rig"]
OF_THE_CONTROLLER = ("answering", "frames", "active", "finite")
SOUND = {
    "answering": "the controller kept answering",
    "frames": "the controller's frames were good",
    "active": "the controller was active, unless a declared fault explains it",
    "upright": "the car stayed upright",
    "finite": "every number was finite",
    "spin": "the car did not spin",
    "rig": "the rig kept time well enough",
}
NO_CRITERIA = "With no criteria of its own, the run was held only to the health checks, which include not spinning."

START_UP = 1.0  # s in which a controller may join the bus and wake
LONGEST_SILENCE = 0.1  # s past a message's cycle
STALE = 0.025  # s past it, when the actuators drop a request
STALE_SHARE = 0.1
OUT_OF_ORDER_SHARE = 0.02  # of the periods; a few lost frames in a row cost one of each message
FAULT_AFTERMATH = 1.0  # s
STALL_AFTERMATH = 0.15  # s
RIG_SHARE = 0.25  # of a run that the host may spoil
OFF_SHARE = 0.25  # of a real drive, whose faults nobody can declare


class Check(TypedDict):
    """One entry of `health` in summary.json. One that is waived keeps its result, and does not count."""

    name: str
    passed: bool
    waived: bool
    message: str


@dataclasses.dataclass(frozen=True)
class Rig:
    """What a stage knows of itself. The defaults are those of a simulated clock."""

    on_the_clock: bool = False
    stalls: Sequence[tuple[int, int]] = ()  # first and last row in which the host held one of our processes up
    stall_seconds: Sequence[float] = ()  # how long each lasted
    slipped: float = 0.0  # s that the run fell behind the clock
    shares_host: bool = False  # with an outside ECU, whose stalls it cannot see
    shows_mode: bool = True


@dataclasses.dataclass(frozen=True)
class Expected:
    step: float
    faults: Sequence[AnyFault]
    waived: Sequence[str]
    has_law: bool
    has_criteria: bool
    criteria_met: bool
    shows_roll: bool = True
    missed_by_stalls: bool = False  # timing criteria were missed, and by no more than the host stalled


def check_health(signals: Columns, expected: Expected, rig: Rig) -> list[Check]:
    """The checks that these columns allow."""
    if not len(signals):
        return []
    run, columns = _Run(signals, expected, rig), columns_of(signals)
    results = {"answering": run.answering(), "frames": run.frames()} if "answer_overdue" in columns else {}
    if expected.has_law:
        results["active"] = run.active()
    if "roll" in columns:
        results["upright"] = run.upright()
    results["finite"] = run.finite()
    if "beta" in columns and not expected.has_criteria:
        results["spin"] = run.spin()
    if rig.on_the_clock:
        car_held = all(results[name][0] or name in expected.waived for name in ("upright", "spin") if name in results)
        results["rig"] = run.kept_time(car_held and expected.criteria_met)
    return [
        Check(name=name, passed=passed, waived=name in expected.waived, message=message)
        for name, (passed, message) in results.items()
    ]


def failures(checks: Sequence[Check]) -> list[Check]:
    return [check for check in checks if not (check["passed"] or check["waived"])]


def blames_rig(checks: Sequence[Check]) -> bool:
    """The run shows nothing about the controller, for good or bad."""
    failed = {check["name"] for check in failures(checks)}
    return "rig" in failed and failed.isdisjoint(OF_THE_CONTROLLER)


def check_text(check: Check) -> str:
    return f"{check['name']}: {check['message']}"


class _Run:
    def __init__(self, signals: Columns, expected: Expected, rig: Rig) -> None:
        self._signals, self._expected, self._rig = signals, expected, rig
        self._t, self._step = signals["t"], expected.step
        self._starting = self._t - self._t[0] < START_UP
        stalled = np.zeros(len(signals), bool)
        for first, last in rig.stalls:
            stalled[max(first - 1, 0) : last + 1] = True
        self._stalled = self._lasting(stalled, STALL_AFTERMATH)
        self._spoilt = np.zeros(len(signals), bool)  # rows without control because of the host

    def answering(self) -> tuple[bool, str]:
        overdue = self._signals["answer_overdue"]
        joined = np.logical_or.accumulate(overdue < self._t - self._step / 2)
        stale = (overdue > max(STALE, self._step)) & (joined | ~self._starting)
        stale &= ~self._lasting(self._during([_may_silence(fault) for fault in self._expected.faults]), LONGEST_SILENCE)
        self._spoilt |= stale & self._stalled
        stale &= ~self._stalled
        worst = int(np.argmax(np.where(stale, overdue, -1.0)))
        if not joined[-1] and (stale.any() or self._signals["frames_corrupt"][-1]):
            return False, "no good request ever came from the controller"
        if stale[worst] and overdue[worst] > max(LONGEST_SILENCE, self._step):
            end = ", to the end of the run" if worst == len(stale) - 1 else ""
            began = self._t[worst] - overdue[worst]
            return False, f"the controller stopped answering at {began:.2f} s, for {overdue[worst]:.2f} s{end}"
        if stale.mean() > STALE_SHARE:
            return False, f"the controller's answers were too old to use for {stale.mean():.0%} of the run"
        return True, SOUND["answering"]

    def frames(self) -> tuple[bool, str]:
        corrupt = np.diff(self._signals["frames_corrupt"], prepend=0)
        if corrupt.any():
            first = self._t[np.argmax(corrupt > 0)]
            return (
                False,
                f"{corrupt.sum():.0f} of the controller's frames had a bad CRC or length, from {first:.2f} s on",
            )
        restarts = self._during([isinstance(fault, ControllerFault) for fault in self._expected.faults])
        excused = self._stalled | self._lasting(restarts, FAULT_AFTERMATH)
        refused = np.where(excused, 0, np.diff(self._signals["frames_out_of_order"], prepend=0))
        if refused.sum() > max(OUT_OF_ORDER_SHARE * len(refused), 10):
            first = self._t[np.argmax(refused > 0)]
            return False, f"{refused.sum():.0f} of the controller's frames had a wrong counter, from {first:.2f} s on"
        return True, SOUND["frames"]

    def active(self) -> tuple[bool, str]:
        signals, columns = self._signals, columns_of(self._signals)
        if "mode" not in columns or not self._rig.shows_mode:
            return True, "not judged, since the controller sent no status"
        off = (signals["mode"] != Mode.ACTIVE) & (signals["mode"] != Mode.DEGRADED)
        stalled = self._stalled
        if self._rig.shares_host:
            stalled = stalled | self._lasting(signals["answer_overdue"] > STALE, STALL_AFTERMATH)
        # A spell is explained by how it began, since a controller may stay off for as long as it sees fit.
        declared = self._lasting(self._during([True] * len(self._expected.faults)), FAULT_AFTERMATH)
        lost = np.logical_or.accumulate(tipped(signals) | self._spinning()) if "roll" in columns else declared
        began = np.maximum.accumulate(np.where(np.diff(off, prepend=False), np.arange(len(off)), 0))
        waking = off & (began == 0)
        began[waking] = self._starting.sum() - 1
        off &= ~(waking & self._starting) & ~(declared | lost)[began]
        spoilt = off & stalled[began] & (self._t - self._t[began] < START_UP)
        self._spoilt |= spoilt
        off &= ~spoilt
        if not off.any():
            return True, SOUND["active"]
        reasons = ", ".join(reason_names(signals["reasons"][off]) if "reasons" in columns else ()) or "none given"
        text = f"the controller was off for {off.mean():.0%} of the run, from {self._t[off.argmax()]:.2f} s"
        if "faults" not in columns:
            return bool(off.mean() <= OFF_SHARE), f"{text} (reasons: {reasons})"
        return False, f"{text}, and no declared fault explains it (reasons: {reasons})"

    def upright(self) -> tuple[bool, str]:
        if not self._expected.shows_roll:
            return True, "not judged, since the FMU's map has no roll"
        if (over := tipped(self._signals)).any():
            return False, f"the car tipped over at {self._t[over.argmax()]:.2f} s"
        return True, SOUND["upright"]

    def finite(self) -> tuple[bool, str]:
        signals = self._signals
        flawed = {name: bad.argmax() for name in columns_of(signals) if (bad := ~np.isfinite(signals[name])).any()}
        if flawed:
            name = min(flawed, key=flawed.__getitem__)
            return False, f"{name} was not a finite number at {self._t[flawed[name]]:.2f} s"
        return True, SOUND["finite"]

    def spin(self) -> tuple[bool, str]:
        if (spinning := self._spinning()).any():
            return False, f"the car spun: its sideslip passed {SPIN_DEG:g} deg at {self._t[spinning.argmax()]:.2f} s"
        return True, SOUND["spin"]

    def kept_time(self, all_met: bool) -> tuple[bool, str]:
        """After the other checks, which note what the stalls spoilt."""
        rig, spoilt = self._rig, float(self._spoilt.sum()) * self._step
        duration = len(self._t) * self._step
        again = "Repeat the run on a quieter host"
        remedy = f"The fault is the rig's or its host's, not the controller's. {again}"
        if rig.slipped > RIG_SHARE * max(duration, START_UP):
            return False, f"the rig fell {rig.slipped:.2f} s behind the clock in {duration:g} s. {remedy}"
        stalls = f"stalls of the host left the car without control for {spoilt:.2f} s"
        if spoilt > RIG_SHARE * max(duration, START_UP):
            return False, f"{stalls}. {remedy}"
        if self._expected.missed_by_stalls:
            longest = max(rig.stall_seconds) * 1e3
            return False, f"the host stalled for up to {longest:.0f} ms, which may be why the timing missed. {again}"
        if spoilt and not all_met:
            return False, f"{stalls}, which may be why it missed. {again}"
        return True, SOUND["rig"] + f"; {stalls}" * bool(spoilt)

    def _spinning(self) -> Mask:
        return np.abs(beta_deg(self._signals)) > SPIN_DEG

    def _during(self, chosen: Sequence[bool]) -> Mask:
        """The rows in which one of these faults is active."""
        bits = sum(1 << index for index, is_chosen in enumerate(chosen) if is_chosen)
        return self._signals["faults"].astype(np.int64) & bits != 0 if bits else np.zeros(len(self._t), bool)

    def _lasting(self, mask: Mask, seconds: float) -> Mask:
        latest = np.maximum.accumulate(np.where(mask, self._t, -np.inf))
        return np.asarray(self._t - latest <= seconds + self._step)


def _may_silence(fault: AnyFault) -> bool:
    """The watch sits before the faults on the answers' way. But an ECU may answer only when it hears a sample."""
    if isinstance(fault, BusFault):
        cuts = (BusFaultKind.SILENT, BusFaultKind.LOSS, BusFaultKind.CORRUPT, BusFaultKind.REPEAT, BusFaultKind.FLOOD)
        return fault.target != "controller" and fault.kind in cuts and (fault.value or 1.0) >= 0.5
    return isinstance(fault, ControllerFault)
