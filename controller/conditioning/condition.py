"""The one call: raw readings are screened, learnt from, and corrected."""

import math

from yawline.controller.car import CarModel
from yawline.controller.conditioning.knowledge import Priors
from yawline.controller.conditioning.learner import Learner, learn
from yawline.controller.conditioning.measure import SensorOffsets, Unwired, correct_readings, has_input, measure
from yawline.controller.conditioning.screen import Screen, SensorLimits, screen_samples
from yawline.controller.situation import Situation
from yawline.dbc.codec import BusTable, Port
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import GRAVITY


@record
class Conditioning:
    has_input: bool = field("", "the signals that estimation needs are fresh")
    unwired: Unwired = field("", "set from outside")
    screen: Screen = field("", "each sensor's own samples")
    learner: Learner = field("", "what has been learnt")


@kernel
def condition(
    state: Conditioning,
    limits: SensorLimits,
    priors: Priors,
    file: SensorOffsets,
    bus: BusTable,
    port: Port,
    car: CarModel,
    trusted: bool,
    situation: Situation,
) -> None:
    """Fill `situation.measured` and `situation.learnt`."""
    measured = situation.measured
    learnt = situation.learnt
    learner = state.learner
    measure(bus, port, state.unwired, car, measured)
    state.has_input = has_input(bus, port, measured)
    if not state.has_input:
        learner.running_for = 0.0
        return
    screen_samples(limits, state.screen, situation)
    learn(learner, priors, file, car, situation, trusted)
    correct_readings(learner.offsets, measured, measured)
    measured.level_ax = measured.ax + learnt.gravity_x
    measured.level_ay = measured.ay + learnt.gravity_y * (1.0 + GRAVITY * car.roll_gradient)
    if not math.isfinite(measured.level_ax + measured.level_ay + measured.steer + learnt.steer_doubt):
        learner.started = False
        learner.running_for = 0.0
