from yawline.controller.car import CarModel
from yawline.controller.laws.tracking import integrate, yaw_rate_error
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array

GAINS = {"proportional": 10.0, "integral": 20.0}


@kernel
def law(gains: Array[float], memory: Array[float], car: CarModel, situation: Situation) -> float:
    error = car.yaw_inertia * yaw_rate_error(situation)
    memory[0] = integrate(memory[0], gains[1] * error, situation)
    return gains[0] * error + memory[0]
