"""CommonRoad's multi-body car 2 (Althoff and Wuersching, TU Munich) as an FMU. In this folder:

    pip install commonroad-vehicle-models pythonfmu
    pythonfmu build -f commonroad_car.py
    yawline run sine-with-dwell --vehicle vehicle.toml --plant CommonRoadCar.fmu --map map.toml

It keeps CommonRoad's axes, with y to the right and z down, so map.toml has signs to turn. CommonRoad takes one
acceleration for the whole car; here each wheel's own torques are added to its equation of spin.
"""

import math

from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real
from vehiclemodels.init_mb import init_mb
from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb

WHEELS = ("LF", "RF", "LR", "RR")
STEER, VX, YAW, YAW_RATE, VY, FIRST_WHEEL = 2, 3, 4, 5, 10, 23  # places in CommonRoad's state
STATES = {"x": 0, "y": 1, "vx": VX, "yaw": YAW, "yawRate": YAW_RATE, "roll": 6, "rollRate": 7, "vy": VY}
STATES |= {"pitch": 8, "pitchRate": 9} | {f"omega_{wheel}": FIRST_WHEEL + n for n, wheel in enumerate(WHEELS)}
LONGEST_STEP = 0.001  # s
SLOWEST = 4.0  # m/s; Euler's method loses the wheels below this, and the equations do not cover rolling backwards


class CommonRoadCar(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.car = parameters_vehicle2()
        self.dry_grip = self.car.tire.p_dx1, self.car.tire.p_dy1
        self.v0, self.mu, self.ax, self.ay = 20.0, 1.0, 0.0, 0.0
        self.exit_initialization_mode()
        self.register_variable(Real("v0", causality=Fmi2Causality.parameter, variability=Fmi2Variability.fixed))
        for name in ("delta", "mu", *(f"{torque}_{wheel}" for torque in ("T_B", "T_E") for wheel in WHEELS)):
            vars(self).setdefault(name, 0.0)
            self.register_variable(Real(name, causality=Fmi2Causality.input))
        for name, place in STATES.items():
            self.register_variable(Real(name, causality=Fmi2Causality.output, getter=lambda at=place: self.state[at]))
        for name in ("ax", "ay"):
            self.register_variable(Real(name, causality=Fmi2Causality.output))

    def exit_initialization_mode(self):
        self.state = init_mb([0, 0, 0, self.v0, 0, 0, 0], self.car)

    def do_step(self, current_time, step_size):
        self.car.tire.p_dx1, self.car.tire.p_dy1 = (self.mu * grip for grip in self.dry_grip)
        steps = math.ceil(step_size / LONGEST_STEP - 1e-6)
        for _ in range(steps):
            x = self.state
            x[STEER] = self.delta
            front = x[VX] * math.cos(x[STEER]) + (x[VY] + self.car.a * x[YAW_RATE]) * math.sin(x[STEER])
            rates = self.rolling(x) if min(x[VX], front) > SLOWEST else self.sliding(x)
            self.state = [value + rate * step_size / steps for value, rate in zip(x, rates, strict=True)]
        return True

    def rolling(self, x):
        car, rates = self.car, vehicle_dynamics_mb(x, [0.0, 0.0], self.car)
        for place, wheel in enumerate(WHEELS, FIRST_WHEEL):
            torque = getattr(self, f"T_E_{wheel}") - getattr(self, f"T_B_{wheel}")
            rates[place] = max(rates[place] + torque / car.I_y_w, -x[place] / LONGEST_STEP)
        self.ax = rates[VX] - x[YAW_RATE] * x[VY]
        self.ay = (car.m_s * rates[VY] + car.m_uf * rates[15] + car.m_ur * rates[20]) / car.m + x[YAW_RATE] * x[VX]
        return rates

    def sliding(self, x):
        """After a spin, or at a crawl: a block that slides to rest."""
        rates, fading = [0.0] * len(x), 8.0 * self.mu / max(math.hypot(x[VX], x[VY]), 1.0)
        rates[0] = x[VX] * math.cos(x[YAW]) - x[VY] * math.sin(x[YAW])
        rates[1] = x[VX] * math.sin(x[YAW]) + x[VY] * math.cos(x[YAW])
        for place in (VX, VY, YAW_RATE, 7, 9, *range(FIRST_WHEEL, FIRST_WHEEL + 4)):
            rates[place] = -fading * x[place]
        self.ax, self.ay, rates[YAW] = rates[VX], rates[VY], x[YAW_RATE]
        return rates
