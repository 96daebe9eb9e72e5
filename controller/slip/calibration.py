"""What the slip arbiter is told."""

from yawline.controller.slip.rules import FuzzyRules
from yawline.numerics.record import field, record


@record
class SlipLimitTuning:
    start: float = field(
        "", "slip that yaw control may give a rear or driven wheel, on a dry road", default=0.08, above=0.0, high=1.0
    )
    braking: float = field(
        "",
        "slip that ABS and traction control hold there: where the tyres' force peaks",
        default=0.14,
        above=0.0,
        high=1.0,
    )
    deepest: float = field("", "the most that this rises to on a sliding tyre", default=0.25, above=0.0, high=1.0)


@record
class SlipCalibration:
    releases: bool = field("", "the driver's braking may be limited")
    traction: bool = field("", "the driver's drive torque may be limited")
    brake_rules: FuzzyRules = field("", "for a wheel that is held back")
    drive_rules: FuzzyRules = field("", "for a wheel that is driven")
