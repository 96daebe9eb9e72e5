"""The drive chain's calibration and state."""

from yawline.controller.drive.inverter import Inverter
from yawline.controller.drive.launch import Launch, LaunchTuning
from yawline.controller.drive.motor import Drivetrain, Motor
from yawline.controller.drive.power import PowerLoop, PowerTuning
from yawline.controller.drive.sequence import Sequence, SequenceTuning
from yawline.controller.slip.rules import FuzzyRules, Slip, SlipTargets
from yawline.dbc.signals import WHEELS
from yawline.numerics.record import Array, field, record


@record
class DriveCalibration:
    enabled: bool = field("", "the controller commands the inverters")
    drivetrain: Drivetrain = field("", "the motors and inverters")
    sequence: SequenceTuning = field("", "start-up")
    power_limit: float = field("W", "most DC power when driving")
    regeneration_limit: float = field("W", "most DC power back into the battery")
    regeneration_pedal: float = field("", "brake pedal at which the motors hold back fully; 0 for never")
    power: PowerTuning = field("", "power control")
    traction: bool = field("", "the wheels' slip is controlled")
    launch: LaunchTuning = field("", "launch control")
    drive_slip: SlipTargets = field("", "traction control")
    brake_slip: SlipTargets = field("", "regenerative ABS")
    rules: FuzzyRules = field("", "of both")
    moment_time: float = field("s", "for how long the allocator evens out a moment that the limits make")


@record
class Corner:
    inverter: Inverter = field("", "its state machine")
    motor: Motor = field("", "speed and torque")
    slip: Slip = field("", "the slip that is being controlled")
    launch: Launch = field("", "the slip machine")


@record
class DriveState:
    sequence: Sequence = field("", "start-up")
    corners: Array[Corner] = field("", "by wheel", shape=WHEELS)
    driving: PowerLoop = field("", "power control when driving")
    regenerating: PowerLoop = field("", "power control when regenerating")
    launching: bool = field("", "a launch is under way")
    pedals_clash: bool = field("", "both pedals were pressed hard, and the throttle has not been released since")
    tolerated: float = field("N m", "the part of the limits' yaw moment that is left to the driver and the law")
