"""When each fault began, when the controller noticed, and what it did: read from a run's signals."""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np
import numpy.typing as npt

from yawline.controller.supervisor.modes import Mode, Reason
from yawline.hil.bus.fault_settings import AnyFault
from yawline.hil.recording.columns import Columns, columns_of, is_request
from yawline.numerics.record_fields import choice_name
from yawline.numerics.settings import dump

AFTERMATH = 0.5  # s after a fault's end in which an alarm still counts as its own


class FaultEvent(TypedDict):
    """One entry of `faults` in summary.json. Times are in seconds of the run, and None for what never happened."""

    label: str
    start: float | None
    end: float | None
    detected: float | None  # the supervisor gave a reason that it had not given before
    reasons: list[str]
    mode: str | None  # the least capable one that it went to
    zero_intervention: float | None  # it had stopped acting, and asked for nothing


def fault_events(signals: Columns, faults: Sequence[AnyFault]) -> list[FaultEvent]:
    return [_event(signals, fault, 1 << index) for index, fault in enumerate(faults)]


def fault_label(fault: AnyFault) -> str:
    """Such as "sensor bias yaw_rate"."""
    keys = dump(fault)
    return " ".join(keys[key] for key in ("part", "kind", "target") if keys.get(key, "all") != "all")


def reason_names(reasons: npt.NDArray[Any]) -> list[str]:
    """All that are given in these values of the signal `reasons`."""
    given = int(np.bitwise_or.reduce(reasons.astype(np.int64)))
    return [choice_name(reason) for reason in Reason if given & reason]


def delay_ms(event: FaultEvent, time: float | None) -> float | None:
    """From a fault's start to `time`."""
    return None if time is None or event["start"] is None else round((time - event["start"]) * 1e3, 3)


def _event(signals: Columns, fault: AnyFault, bit: int) -> FaultEvent:
    event = FaultEvent(
        label=fault_label(fault), start=None, end=None, detected=None, reasons=[], mode=None, zero_intervention=None
    )
    columns, t = columns_of(signals), signals["t"]
    active = signals["faults"].astype(np.int64) & bit != 0 if "faults" in columns else np.zeros(len(t), bool)
    start = event["start"] = _first(t, active)
    if start is None:
        return event
    end = event["end"] = _first(t, (t > start) & ~active)
    if not {"mode", "reasons"} <= set(columns):
        return event
    during = t >= start
    if end is not None:
        # Once this fault is over, an alarm belongs to the next that begins.
        masks = signals["faults"].astype(np.int64)
        following = _first(t[1:], (t[1:] >= end) & (masks[1:] & ~masks[:-1] != 0))
        during &= (t <= end + AFTERMATH) & (t < (following or np.inf))
    reasons, modes = signals["reasons"].astype(np.int64), signals["mode"].astype(np.int64)
    # A reason that stood just before the fault is not about it.
    new = reasons & ~np.bitwise_or.reduce(reasons[t < start][-1:])
    event["detected"] = _first(t, during & (new != 0))
    event["reasons"] = reason_names(new[during])
    ranked = (Mode.OFF, Mode.INIT, Mode.DEGRADED, Mode.ACTIVE)
    event["mode"] = next((choice_name(mode) for mode in ranked if np.any(modes[during] == mode)), None)
    idle = (modes == Mode.OFF) | (modes == Mode.INIT)
    for name in columns:
        if is_request(name):
            idle &= signals[name] == 0.0
    event["zero_intervention"] = _first(t, during & idle)
    return event


def _first(t: npt.NDArray[np.float64], holds: npt.NDArray[np.bool_]) -> float | None:
    return float(t[holds.argmax()]) if holds.any() else None
