"""The driver who steers along a path.

The wanted curvature is the bend just ahead plus a correction that would close the error within the preview distance.
The driver knows the nominal car: the linear single-track model, solved for the steering that gives this curvature,
also says what yaw rate to expect. Steering against the yaw rate beyond that is what catches a slide.
"""

import math

from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp, low_pass
from yawline.plant.chassis.records import Motion
from yawline.plant.driver.controls import DriverState

PATH_POINTS = 4096
FASTEST_HANDS = math.radians(1200.0)  # rad/s at the steering wheel
YAW_GAIN = 0.6  # further curvature steered per unit of curvature that the yaw rate lacks
SHORTEST_PREVIEW = 3.0  # m


@record
class Waypoint:
    x: float = field("m", "position")
    y: float = field("m", "position")
    cos: float = field("", "of the path's heading")
    sin: float = field("", "of the path's heading")
    curvature: float = field("1/m", "positive to the left")
    speed: float = field("m/s", "the most that the driver will do here")


@record
class Route:
    count: int = field("", "points in use; 0 for no path")
    loop_start: int = field("", "the point that follows the last one; -1 goes straight on")
    spacing: float = field("m", "distance between points")
    points: Array[Waypoint] = field("", "in driving order", shape=PATH_POINTS)


@record
class Follower:
    preview: float = field("s", "look-ahead for correcting a path error")
    lag: float = field("s", "time constant of the hands")
    lead: float = field("s", "how early to steer, for the hands and the rack")
    relaxation_length: float = field("m", "how much earlier still, for the tyres")
    lock: float = field("rad", "greatest steering-wheel angle")
    steering_ratio: float = field("", "steering-wheel angle over road-wheel angle")
    grip_limit: float = field("m/s^2", "most lateral acceleration that the driver asks for at once")
    downforce_limit: float = field("1/m", "its rise with speed squared")
    mass: float = field("kg", "of the nominal car")
    yaw_inertia: float = field("kg m^2", "of the nominal car")
    front_length: float = field("m", "centre of gravity to front axle")
    rear_length: float = field("m", "centre of gravity to rear axle")
    stiffness_front: float = field("N/rad", "of the axle")
    stiffness_rear: float = field("N/rad", "of the axle")


@record
class FollowerState:
    waypoint: int = field("", "the point last passed")
    passed: float = field("m", "distance along the path at that point, over all laps")
    along: float = field("m", "distance beyond that point")
    trim: float = field("1/m", "integral action on the path error")
    beta: float = field("rad", "sideslip that the driver expects")
    yaw_rate: float = field("rad/s", "yaw rate that the driver expects")


@kernel
def _ahead(route: Route, index: int, count: int) -> int:
    index += count
    if index < route.count:
        return index
    if route.loop_start < 0:
        return route.count - 1
    return route.loop_start + (index - route.count) % (route.count - route.loop_start)


@kernel
def locate_car(route: Route, state: FollowerState, driver: DriverState, motion: Motion) -> None:
    """The car's place along and beside the path, and the speed limit there."""
    following = _ahead(route, state.waypoint, 1)
    if state.along >= route.spacing and following != state.waypoint:
        state.waypoint, following = following, _ahead(route, following, 1)
        state.passed += route.spacing
    point = route.points[state.waypoint]
    state.along = (motion.x - point.x) * point.cos + (motion.y - point.y) * point.sin
    across = (motion.y - point.y) * point.cos - (motion.x - point.x) * point.sin
    near = clamp(state.along, 0.0, route.spacing)
    driver.path_error = across - 0.5 * point.curvature * near * near
    driver.progress = state.passed + state.along
    driver.path_speed = point.speed + near / route.spacing * (route.points[following].speed - point.speed)


@kernel
def curvature_ahead(route: Route, state: FollowerState, distance: float) -> float:
    ahead = (clamp(state.along, 0.0, route.spacing) + distance) / route.spacing
    bend = route.points[_ahead(route, state.waypoint, int(ahead))].curvature
    return bend + (ahead - int(ahead)) * (route.points[_ahead(route, state.waypoint, int(ahead) + 1)].curvature - bend)


@kernel
def _wanted_curvature(
    follower: Follower, route: Route, state: FollowerState, error: float, motion: Motion, speed: float, step: float
) -> float:
    point, near = route.points[state.waypoint], clamp(state.along, 0.0, route.spacing)
    bend = curvature_ahead(route, state, follower.lead * speed + follower.relaxation_length)

    world_vx = motion.vx * motion.cos_heading - motion.vy * motion.sin_heading
    world_vy = motion.vx * motion.sin_heading + motion.vy * motion.cos_heading
    course_error = (world_vy * point.cos - world_vx * point.sin) / speed - point.curvature * near
    reach = max(follower.preview * speed, SHORTEST_PREVIEW)
    if abs(error) < 1.0:
        state.trim -= step * 0.5 * error * abs(motion.vx) / reach**3
    correction = -2.0 * (clamp(error / reach, -0.5, 0.5) + course_error) / reach
    sharpest = follower.grip_limit / (speed * speed) + follower.downforce_limit
    return clamp(bend + correction, -sharpest, sharpest) + state.trim


@kernel
def steer_along(
    follower: Follower, route: Route, state: FollowerState, driver: DriverState, motion: Motion, step: float
) -> None:
    """Turn the steering wheel, after `locate_car`."""
    speed = max(math.sqrt(motion.vx**2 + motion.vy**2), 1.0)
    curvature = _wanted_curvature(follower, route, state, driver.path_error, motion, speed, step)

    # The front axle supplies whatever side force the rear one does not. The yaw step is implicit, for low speeds.
    side_force, wheelbase = follower.mass * speed * speed * curvature, follower.front_length + follower.rear_length
    damping = follower.stiffness_rear * follower.rear_length / speed
    moment = follower.front_length * side_force + wheelbase * follower.stiffness_rear * state.beta
    inertia = follower.yaw_inertia
    state.yaw_rate = (inertia * state.yaw_rate + step * moment) / (inertia + step * wheelbase * damping)
    state.beta += step * (speed * curvature - state.yaw_rate)
    front_force = side_force + follower.stiffness_rear * state.beta - damping * state.yaw_rate
    steer = front_force / follower.stiffness_front + state.beta + follower.front_length * state.yaw_rate / speed
    steer += YAW_GAIN * wheelbase * (state.yaw_rate - motion.yaw_rate) / max(speed, 10.0)

    wanted = clamp(steer * follower.steering_ratio, -follower.lock, follower.lock)
    change = low_pass(driver.steer_wheel, wanted, step, follower.lag) - driver.steer_wheel
    driver.steer_wheel += clamp(change, -FASTEST_HANDS * step, FASTEST_HANDS * step)
