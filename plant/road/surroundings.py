"""The car's surroundings: friction by place, the road's tilt, and pushes from outside."""

from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.plant.road.terrain import Terrain

MAX_PATCHES = 32
MAX_PULSES = 16
FAR = 1e9


@record
class Patch:
    mu: float = field("", "friction as a share of the tyres' dry grip", low=0.02, high=2.0)
    x_min: float = field("m", "where it begins", default=-FAR)
    x_max: float = field("m", "where it ends", default=FAR)
    y_min: float = field("m", "its right edge", default=-FAR)
    y_max: float = field("m", "its left edge", default=FAR)


@record
class Pulse:
    start: float = field("s", "when it begins", default=0.0, low=0.0)
    duration: float = field("s", "how long it lasts", default=FAR, above=0.0)
    side_force: float = field("N", "to the car's left, at the centre of gravity", default=0.0, low=-1e6, high=1e6)
    yaw_moment: float = field("N m", "to the left", default=0.0, low=-1e6, high=1e6)


@record
class Surroundings:
    mu: float = field("", "friction outside the patches")
    wheel_scale: Array[float] = field("", "scales the friction at each wheel", shape=WHEELS)
    gravity_x: float = field("m/s^2", "gravity along the road's x axis")
    gravity_y: float = field("m/s^2", "gravity along the road's y axis")
    gravity_down: float = field("m/s^2", "gravity into the road")
    patch_count: int = field("", "patches in use")
    patches: Array[Patch] = field("", "a later one covers an earlier one", shape=MAX_PATCHES)
    pulse_count: int = field("", "pulses in use")
    pulses: Array[Pulse] = field("", "they add up", shape=MAX_PULSES)
    terrain: Terrain = field("", "what changes along the way, on top of that plane")


@kernel
def friction_at(road: Surroundings, x: float, y: float) -> float:
    mu = road.mu
    for index in range(road.patch_count):
        patch = road.patches[index]
        if patch.x_min <= x < patch.x_max and patch.y_min <= y < patch.y_max:
            mu = patch.mu
    return mu


@kernel
def push_at(road: Surroundings, time: float) -> tuple[float, float]:
    """The side force and the yaw moment from outside."""
    force = moment = 0.0
    for index in range(road.pulse_count):
        pulse = road.pulses[index]
        if 0.0 <= time - pulse.start + 1e-9 < pulse.duration:
            force += pulse.side_force
            moment += pulse.yaw_moment
    return force, moment
