"""Sliding mode (Lidfors Lindqvist 2021, 4.19-4.35), with a boundary layer.

    s = e_r - sideslip e_beta        Mz = Jz (drift + K sign(s)),  where drift is ds/dt without control

Outside the layer this gives ds/dt = -K sign(s). Drift that already leads to the surface is left alone: cancelling it
would spend the brakes against the tyres, and with a wrong model would push the car away from the surface.
"""

from yawline.controller.car import CarModel
from yawline.controller.laws.single_track import SingleTrack, follow_estimate
from yawline.controller.laws.tracking import sideslip_error, yaw_rate_error
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import clamp, sign


@record
class SmcGains:
    reaching: float = field("rad/s^2", "K, the least rate at which the surface is approached")
    layer: float = field("rad/s", "half width of the boundary layer")
    sideslip: float = field("1/s", "yaw-rate error that one radian of sideslip error counts as")


@kernel
def smc_law(gains: SmcGains, model: SingleTrack, car: CarModel, situation: Situation) -> float:
    follow_estimate(model, car, situation)
    drift = situation.reference.yaw_acceleration - model.yaw_acceleration
    drift += gains.sideslip * situation.stability.weight * model.beta_rate
    surface = yaw_rate_error(situation) - gains.sideslip * sideslip_error(situation)
    switch = clamp(surface / gains.layer, -1.0, 1.0)
    return car.yaw_inertia * switch * (gains.reaching + max(sign(surface) * drift, 0.0))
