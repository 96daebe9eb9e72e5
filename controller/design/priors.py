"""How wrong an ordinary car's sensors and vehicle file may be, and so what the controller sets out to learn."""

import math

from pydantic import Field

from yawline.controller.car import CarModel
from yawline.controller.conditioning.knowledge import Priors, Unknown
from yawline.numerics.settings import Settings

MOST_DOUBT = 3.0
WARMING_TIME = 600.0  # s in which an offset may move by its whole spread
AGEING_TIME = 3000.0  # s, the same for a gain or a radius
TYRE_TIME = 200.0  # s, the same for the understeer


class Learning(Settings):
    doubt: float = Field(
        default=1.0,
        ge=0.0,
        le=MOST_DOUBT,
        strict=True,
        description="how far controller.offsets may be off: 1 for an unmeasured car, 0 to learn none of them",
    )


def design_priors(car: CarModel, learning: Learning) -> Priors:
    compliance = car.mass * (car.rear_length / car.stiffness_front + car.front_length / car.stiffness_rear)
    understeer = 0.12 * compliance / (car.front_length + car.rear_length) + 0.001
    steer = math.radians(10.0) / min(max(car.steering_ratio, 4.0), 15.0)
    # Standard deviation, bound, and the time in which it may change by that deviation. All are assumed.
    of_the_car = {
        Unknown.ROLL_RATE: (0.015, 0.06, WARMING_TIME),
        Unknown.PITCH_RATE: (0.015, 0.06, WARMING_TIME),
        Unknown.YAW_RATE: (0.012, 0.05, WARMING_TIME),
        Unknown.AX: (0.25, 1.0, WARMING_TIME),
        Unknown.AY: (0.25, 1.0, WARMING_TIME),
        Unknown.STEER: (steer, 3.0 * steer, WARMING_TIME),
        Unknown.YAW_RATE_GAIN: (0.04, 0.15, AGEING_TIME),
        Unknown.AX_GAIN: (0.04, 0.15, AGEING_TIME),
        Unknown.AY_GAIN: (0.05, 0.25, AGEING_TIME),
        Unknown.STEER_GAIN: (0.06, 0.3, AGEING_TIME),
        Unknown.UNDERSTEER: (understeer, 4.0 * understeer, TYRE_TIME),
        Unknown.RADIUS_FRONT: (0.01, 0.04, AGEING_TIME),
        Unknown.RADIUS_REAR: (0.01, 0.04, AGEING_TIME),
        Unknown.RADIUS_AXLES: (0.015, 0.08, AGEING_TIME),
        Unknown.SQUASH: (0.001, 0.004, AGEING_TIME),
    }
    priors = Priors()
    priors.spread[: Unknown.ROLL_RATE] = 0.3, 0.1, 0.1
    priors.bound[: Unknown.ROLL_RATE] = 100.0, 0.45, 0.45
    for unknown, (spread, bound, time) in of_the_car.items():
        priors.spread[unknown], priors.bound[unknown] = learning.doubt * spread, max(learning.doubt, 1.0) * bound
        priors.wander[unknown] = priors.spread[unknown] ** 2 / time
    return priors
