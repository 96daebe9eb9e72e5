"""A scenario's [[faults]] entries: when any fault is active, and what sensor and actuator faults do."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from yawline.dbc.signals import WHEEL_NAMES, Signal
from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import fields_of
from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.setting_fields import LONGEST_TIME, among, quantity
from yawline.numerics.settings import Settings
from yawline.plant.hardware.actuators import ActuatorDefect, ActuatorFailure, Actuators
from yawline.plant.hardware.sensors import SENSED, SensorDefect, SensorFailure, SensorSet
from yawline.plant.hardware.triggers import MAX_FAULTS, Trigger, Triggers
from yawline.plant.log import PlantLog

SENSOR_TARGETS = tuple(Signal(index).name.lower() for index in range(SENSED))
ACTUATOR_TARGETS = tuple(f"{kind}_{wheel}" for kind in ("brake", "motor") for wheel in WHEEL_NAMES)
WEAK_SHARE = 0.5

_COLUMNS = {declared.name: place for place, declared in enumerate(fields_of(PlantLog)) if declared.kind is float}


class Condition(Settings):
    signal: Annotated[str, among(_COLUMNS, "one of the plant's signals")] = Field(
        description="one of the plant's true values in signals.csv"
    )
    above: float | None = quantity("", "the signal has to be above this", -1e9, 1e9, default=None)
    below: float | None = quantity("", "the signal has to be below this", -1e9, 1e9, default=None)
    magnitude: bool = Field(default=False, description="ignore the signal's sign", strict=True)

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("the condition has no limit. Give above or below.")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError("no value is both above and below those limits. Swap them, or keep one.")
        return self


class Fault(Settings):
    """A fault begins once: in the first controller period from `start` on in which `when` holds."""

    start: float = quantity("s", "when it begins, at the earliest", 0, LONGEST_TIME, default=0.0)
    duration: float | None = quantity("s", "how long it lasts; for ever if left out", 1e-6, LONGEST_TIME, default=None)
    when: Condition | None = Field(default=None, description="a condition that it waits for")


class SensorFault(Fault):
    part: Literal["sensor"] = "sensor"
    kind: Annotated[SensorFailure, BY_NAME] = Field(description="bias, drift, stuck, spike, noise or flip")
    target: Annotated[str, among(SENSOR_TARGETS, "a sensor")] = Field(
        description="the signal that it spoils, such as yaw_rate"
    )
    value: float | None = quantity("", "its size in the signal's unit; a second for drift", -1e6, 1e6, default=None)
    interval: float | None = quantity("s", "time between spikes; one spike if left out", 1e-3, 1e6, default=None)

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.value is None and self.kind not in (SensorFailure.STUCK, SensorFailure.FLIP):
            raise ValueError("this fault has no size. Give value.")
        if self.value is not None and self.kind == SensorFailure.FLIP:
            raise ValueError("a flipped sign has no size. Remove value.")
        if self.interval is not None and self.kind != SensorFailure.SPIKE:
            raise ValueError("only spikes repeat. Remove interval.")
        return self


class ActuatorFault(Fault):
    part: Literal["actuator"] = "actuator"
    kind: Annotated[ActuatorFailure, BY_NAME] = Field(description="stuck, weak or dead")
    target: Annotated[str, among(ACTUATOR_TARGETS, "an actuator")] = Field(
        description="the brake or motor, such as brake_fl"
    )
    value: float | None = quantity("", "N m that it sticks at, or the share a weak one gives", -1e5, 1e5, default=None)

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.value is None:
            return self
        if self.kind == ActuatorFailure.DEAD:
            raise ValueError("a dead actuator gives nothing. Remove value.")
        if self.kind == ActuatorFailure.WEAK and not 0 <= self.value <= 1:
            raise ValueError("value is the share of its torque that a weak actuator gives. Choose from 0 to 1.")
        if self.target.startswith("brake") and self.value < 0:
            raise ValueError("a brake's torque is never negative. Drop the sign of value.")
        return self


def add_faults(faults: Sequence[Fault], triggers: Triggers, sensors: SensorSet, actuators: Actuators) -> None:
    """Every fault gets a trigger. Those of the bus and the controller are carried out by the rig."""
    if len(faults) > MAX_FAULTS:
        raise InputError(f"faults: {len(faults)} entries, and the limit is {MAX_FAULTS}. Split the scenario.")
    triggers.count = len(faults)
    for index, fault in enumerate(faults):
        triggers.entries[index] = _trigger(fault)
        if isinstance(fault, SensorFault):
            sensors.defects[sensors.defect_count] = SensorDefect(
                fault=index,
                signal=SENSOR_TARGETS.index(fault.target),
                kind=fault.kind,
                value=fault.value or 0.0,
                freezes=fault.value is None,
                interval=fault.interval or 2 * LONGEST_TIME,
            )
            sensors.defect_count += 1
        elif isinstance(fault, ActuatorFault):
            by_default = WEAK_SHARE if fault.kind == ActuatorFailure.WEAK else 0.0
            actuators.defects[actuators.defect_count] = ActuatorDefect(
                fault=index,
                actuator=ACTUATOR_TARGETS.index(fault.target),
                kind=fault.kind,
                value=by_default if fault.value is None else fault.value,
                freezes=fault.value is None,
            )
            actuators.defect_count += 1


def _trigger(fault: Fault) -> Trigger:
    trigger = Trigger(start=fault.start, duration=fault.duration or math.inf)
    if when := fault.when:
        trigger.column, trigger.magnitude = _COLUMNS[when.signal], when.magnitude
        trigger.above = -math.inf if when.above is None else when.above
        trigger.below = math.inf if when.below is None else when.below
    return trigger
