"""Every sensor's samples, each through its own watch."""

import math
from enum import IntEnum

from yawline.controller.conditioning.watch import USUAL_INTERVAL, Limits, Watch, watch_sample
from yawline.controller.situation import Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record

LIVELY_FROM = 5.0  # m/s; a slower car need not shake its sensors


class Sensor(IntEnum):
    """The first four are in the order of the supervisor's reasons."""

    YAW_RATE = 0
    AY = 1
    AX = 2
    STEERING = 3
    WHEEL_FL = 4


SENSORS = Sensor.WHEEL_FL + WHEELS


@record
class SensorLimits:
    limits: Array[Limits] = field("", "by Sensor", shape=SENSORS)


@record
class Screen:
    watches: Array[Watch] = field("", "by Sensor", shape=SENSORS)


@kernel
def noise_of(watch: Watch) -> float:
    """The noise of a sensor at the usual rate that would say as little. A running mean reads low until it is full."""
    return math.sqrt(watch.variance * max(watch.interval / USUAL_INTERVAL, 1.0))


@kernel
def screen_samples(table: SensorLimits, screen: Screen, situation: Situation) -> None:
    """Replace impossible samples in `situation.measured` by the last believable ones."""
    measured = situation.measured
    step = situation.step
    limits = table.limits
    watches = screen.watches
    moving = situation.estimate.vx > LIVELY_FROM
    measured.yaw_rate = watch_sample(limits[Sensor.YAW_RATE], watches[Sensor.YAW_RATE], measured.yaw_rate, moving, step)
    measured.ay = watch_sample(limits[Sensor.AY], watches[Sensor.AY], measured.ay, moving, step)
    measured.ax = watch_sample(limits[Sensor.AX], watches[Sensor.AX], measured.ax, moving, step)
    measured.steer = watch_sample(limits[Sensor.STEERING], watches[Sensor.STEERING], measured.steer, moving, step)
    for wheel in range(WHEELS):
        sensor = Sensor.WHEEL_FL + wheel
        spin = measured.wheel_spin[wheel]
        if measured.wheel_valid[wheel]:
            # A locked wheel rightly stands still, and a spinning one may be at the end of its range.
            measured.wheel_spin[wheel] = watch_sample(
                limits[sensor],
                watches[sensor],
                spin,
                moving and abs(spin) > 1.0 and situation.estimate.slip[wheel] < 0.5,
                step,
            )
    learnt = situation.learnt
    learnt.yaw_rate_noise = noise_of(watches[Sensor.YAW_RATE])
    learnt.ay_noise = noise_of(watches[Sensor.AY])
    learnt.held_for = max(watches[Sensor.YAW_RATE].interval - step, 0.0)
