"""A linear single-track car for FMI 3, in km/h and degrees, with arrays for its wheels. It misbehaves on request."""

import math
import os
import time

import numpy as np
from pythonfmu3 import Dimension, Float64, Fmi3Causality, Fmi3Slave, Fmi3Variability

MASS, INERTIA, LEVER, TRACK, RADIUS, STIFFNESS, RATIO = 1500.0, 2500.0, 1.3, 1.5, 0.33, 90e3, 13.0


class Bicycle(Fmi3Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.vy = self.r = self.SteeringWheelAngle = self.DriveTorque = 0.0
        self.InitialSpeed, self.BrakeTorque = 50.0, np.zeros(4)
        self.fail_at = self.hang_at = self.crash_at = self.nan_at = self.slow_at = 1e9
        self.exit_initialization_mode()
        four, given, found = [Dimension(start="4")], Fmi3Causality.input, Fmi3Causality.output
        self.time = 0.0
        variables = [
            Float64("time", causality=Fmi3Causality.independent),
            Float64("SteeringWheelAngle", causality=given, unit="deg"),
            Float64("DriveTorque", causality=given, unit="N.m"),
            Float64("BrakeTorque", causality=given, unit="N.m", dimensions=four, setter=self.brake),
            Float64("LongVel", causality=found, unit="km/h", getter=lambda: self.vx * 3.6),
            Float64("LatVel", causality=found, unit="m/s", getter=lambda: self.vy),
            Float64("YawRate", causality=found, unit="deg/s", getter=lambda: math.degrees(self.r)),
            Float64("WheelSpeed", causality=found, unit="rad/s", dimensions=four, getter=self.wheel_speeds),
        ]
        fixed = {"causality": Fmi3Causality.parameter, "variability": Fmi3Variability.fixed}
        variables += [Float64("InitialSpeed", unit="km/h", **fixed)]
        variables += [Float64(f"{harm}_at", **fixed) for harm in ("fail", "hang", "crash", "nan", "slow")]
        for variable in variables:
            self.register_variable(variable)

    def exit_initialization_mode(self):
        self.vx = self.InitialSpeed / 3.6

    def brake(self, torques):
        """pythonfmu3's own setter of arrays needs an older numpy."""
        self.BrakeTorque = np.array(torques)

    def wheel_speeds(self):
        slips = [1 - torque / RADIUS / 1e5 for torque in self.BrakeTorque]
        return [(self.vx + (-1) ** (n + 1) * self.r * TRACK / 2) / RADIUS * slip for n, slip in enumerate(slips)]

    def do_step(self, now, step):
        print("a chatty model")
        if now >= self.fail_at:
            raise ValueError("the tyre table ends here")
        if now >= self.crash_at:
            os.abort()
        time.sleep(1000 * (now >= self.hang_at) + 0.002 * (now >= self.slow_at))
        steer, brakes = math.radians(self.SteeringWheelAngle) / RATIO, [b / RADIUS for b in self.BrakeTorque]
        front = STIFFNESS * (steer - (self.vy + LEVER * self.r) / self.vx)
        rear = 1.3 * STIFFNESS * (LEVER * self.r - self.vy) / self.vx
        self.vx += step * (self.DriveTorque / RADIUS - sum(brakes)) / MASS
        self.vy += step * ((front + rear) / MASS - self.r * self.vx) + (math.nan if now >= self.nan_at else 0.0)
        self.r += step * (LEVER * (front - rear) + TRACK / 2 * (sum(brakes[::2]) - sum(brakes[1::2]))) / INERTIA
        return True
