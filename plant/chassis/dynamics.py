"""The equations of motion: `find_forces` at the present state, then `advance` by one semi-implicit Euler step."""

import math

from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.scalar import GRAVITY, clamp, dead_zone
from yawline.plant.chassis.contact import grip_road
from yawline.plant.chassis.records import Chassis, Model, Motion
from yawline.plant.road.surroundings import Surroundings, friction_at, push_at
from yawline.plant.road.terrain import height_at, tilt_at

RACK_DAMPING = 0.7
TIPPED_ANGLE = 0.25  # rad; one side is a hand's width in the air, and small angles no longer hold
RADIUS_PER_DEFLECTION = 0.1  # a radial tyre's belt keeps most of its length. Assumed


@kernel
def follow_road(road: Surroundings, motion: Motion) -> None:
    """Gravity in the car's axes. The road's own turning follows from how that changes: g' = -omega x g."""
    cos, sin = motion.cos_heading, motion.sin_heading
    motion.gravity_x = road.gravity_x * cos + road.gravity_y * sin
    motion.gravity_y = road.gravity_y * cos - road.gravity_x * sin
    motion.gravity_down = motion.felt_az = road.gravity_down
    if road.terrain.station_count > 0:
        motion.station, along, across, along_slope, across_slope = tilt_at(
            road.terrain, motion.station, motion.distance
        )
        motion.gravity_x += along
        motion.gravity_y += across
        motion.gravity_down = math.sqrt(max(GRAVITY**2 - motion.gravity_x**2 - motion.gravity_y**2, 1.0))
        speed = math.sqrt(motion.vx**2 + motion.vy**2)
        motion.road_pitch_rate = (along_slope * speed - motion.yaw_rate * across) / motion.gravity_down
        motion.road_roll_rate = -(across_slope * speed + motion.yaw_rate * along) / motion.gravity_down
        motion.felt_az = motion.gravity_down - motion.road_pitch_rate * motion.vx + motion.road_roll_rate * motion.vy


@kernel
def find_forces(chassis: Chassis, road: Surroundings, motion: Motion, time: float, step: float) -> None:
    """Loads, slips, tyre forces and the accelerations in the road's plane."""
    full = chassis.model == Model.FULL
    if not full:
        motion.steer = clamp(motion.steer_wheel / chassis.steering_ratio, -chassis.steering_lock, chassis.steering_lock)
        motion.steer -= chassis.steering_compliance * (motion.wheels[0].fy + motion.wheels[1].fy)
    cos, sin = math.cos(motion.heading), math.sin(motion.heading)
    motion.cos_heading, motion.sin_heading = cos, sin
    follow_road(road, motion)
    for index in range(WHEELS):
        corner, wheel = chassis.corners[index], motion.wheels[index]
        wheel.steer = corner.toe
        if index < 2:
            by_ackermann = chassis.ackermann * motion.steer * 0.5 * corner.track / chassis.wheelbase
            wheel.steer += motion.steer * (1.0 + by_ackermann)

        wheel.radius, wheel.incline = corner.radius, 0.0
        if road.terrain.uneven:
            surface, wheel.incline = height_at(road.terrain, index & 1, motion.distance + corner.x)
            load = corner.static_load - corner.tyre_spring * (wheel.height - surface)
            wheel.radius -= RADIUS_PER_DEFLECTION * (max(load, 0.0) - corner.static_load) / corner.tyre_spring
        elif full:
            load = corner.static_load - corner.tyre_spring * wheel.height
        else:
            transfer = 0.5 * chassis.mass * motion.tyre_ax * chassis.cg_height / chassis.wheelbase
            transfer = clamp(transfer, -chassis.corners[2].static_load, chassis.corners[0].static_load)
            load = corner.static_load * (motion.felt_az / road.gravity_down)
            load += corner.downforce * motion.vx**2 + (-transfer if index < 2 else transfer)
        wheel.load = max(load, 0.0)
        place_x, place_y = motion.x + corner.x * cos - corner.y * sin, motion.y + corner.x * sin + corner.y * cos
        wheel.mu = friction_at(road, place_x, place_y) * road.wheel_scale[index]

    grip_road(chassis.corners, motion.wheels, chassis, motion, step)
    force_x = force_y = moment = 0.0
    for index in range(WHEELS):
        corner, wheel = chassis.corners[index], motion.wheels[index]
        force_x += wheel.thrust
        force_y += wheel.side_force
        moment += corner.x * wheel.side_force - corner.y * wheel.thrust

    push, twist = push_at(road, time)
    drag = chassis.drag * math.sqrt(motion.vx**2 + motion.vy**2)
    motion.tyre_ax, motion.tyre_ay = force_x / chassis.mass, force_y / chassis.mass
    motion.felt_ax = (force_x - drag * motion.vx) / chassis.mass
    motion.felt_ay = (force_y - drag * motion.vy + push) / chassis.mass
    motion.ax = motion.felt_ax + motion.gravity_x
    motion.ay = motion.felt_ay + motion.gravity_y
    motion.yaw_acceleration = (moment + twist) / chassis.yaw_inertia


@kernel
def advance_suspension(chassis: Chassis, gravity_at_rest: float, motion: Motion, step: float) -> None:
    """Heave, roll, pitch and wheel travel. Forces are changes from the car at rest."""
    lift, gravity = 0.0, motion.felt_az
    heavier = gravity - gravity_at_rest
    roll_moment = chassis.mass * chassis.roll_lever * (motion.tyre_ay + gravity * motion.roll)
    pitch_moment = chassis.mass * chassis.pitch_lever * (gravity * motion.pitch - motion.tyre_ax)
    unsprung_pitch = 2.0 * chassis.unsprung_mass * motion.tyre_ax * chassis.wheel_radius / chassis.wheelbase
    for index in range(WHEELS):
        corner, wheel, opposite = chassis.corners[index], motion.wheels[index], motion.wheels[index ^ 1]
        travel = wheel.height - (motion.heave + corner.y * motion.roll - corner.x * motion.pitch)
        rate = wheel.climb - (motion.heave_rate + corner.y * motion.roll_rate - corner.x * motion.pitch_rate)
        twist = wheel.height - opposite.height - corner.track * motion.roll
        strut = corner.spring * travel + corner.damper * rate + corner.bar * twist
        on_body = strut - corner.downforce * motion.vx**2
        lift += on_body
        roll_moment += corner.y * on_body
        pitch_moment -= corner.x * on_body

        # Load transfer that bypasses the springs: through the roll centre, and that of the unsprung masses.
        link_moment = (wheel.side_force + opposite.side_force) * corner.roll_centre_height
        link_moment += 2.0 * chassis.unsprung_mass * motion.tyre_ay * (chassis.wheel_radius - corner.roll_centre_height)
        links = link_moment / corner.track + (unsprung_pitch if index < 2 else -unsprung_pitch)
        wheel.climb += step * (wheel.load - corner.static_load - strut + links) / chassis.unsprung_mass - step * heavier
    for index in range(WHEELS):
        motion.wheels[index].height += step * motion.wheels[index].climb

    motion.heave_acceleration = lift / (chassis.mass - WHEELS * chassis.unsprung_mass) - heavier
    motion.roll_acceleration = roll_moment / chassis.roll_inertia
    motion.pitch_acceleration = pitch_moment / chassis.pitch_inertia
    motion.heave_rate += step * motion.heave_acceleration
    motion.roll_rate += step * motion.roll_acceleration
    motion.pitch_rate += step * motion.pitch_acceleration
    motion.heave += step * motion.heave_rate
    motion.roll += step * motion.roll_rate
    motion.pitch += step * motion.pitch_rate


@kernel
def advance(chassis: Chassis, road: Surroundings, motion: Motion, step: float) -> None:
    """Move every degree of freedom by one step, under the forces that `find_forces` left. A tipped car stays put."""
    if max(abs(motion.roll), abs(motion.pitch)) >= TIPPED_ANGLE:
        return
    motion.x += step * (motion.vx * motion.cos_heading - motion.vy * motion.sin_heading)
    motion.y += step * (motion.vx * motion.sin_heading + motion.vy * motion.cos_heading)
    motion.distance += step * math.sqrt(motion.vx**2 + motion.vy**2)
    motion.heading += step * motion.yaw_rate
    change_vx = step * (motion.ax + motion.yaw_rate * motion.vy)
    motion.vx += change_vx
    change_vy = step * (motion.ay - motion.yaw_rate * motion.vx)  # with the new vx, so that a spin gains no energy
    motion.vy += change_vy
    change_yaw_rate = step * motion.yaw_acceleration
    motion.yaw_rate += change_yaw_rate

    # Wheel spin is stiff at low speed, so it is implicit in the slip that the step will leave (Mosconi, 2022).
    for index in range(WHEELS):
        corner, wheel = chassis.corners[index], motion.wheels[index]
        radius = wheel.radius
        ground_change = (change_vx - change_yaw_rate * corner.y) * wheel.cos_steer
        ground_change += (change_vy + change_yaw_rate * corner.x) * wheel.sin_steer
        torque = wheel.motor_torque - radius * (wheel.fx - wheel.slip_damping * ground_change)
        friction = wheel.brake_torque + chassis.rolling_resistance * wheel.load * radius
        yield_rate = step / (chassis.wheel_inertia + step * wheel.slip_damping * radius * radius)
        wheel.speed = dead_zone(wheel.speed + yield_rate * torque, yield_rate * friction)

    if chassis.model == Model.FULL:
        advance_suspension(chassis, road.gravity_down, motion, step)
        column = clamp(motion.steer_wheel / chassis.steering_ratio, -chassis.steering_lock, chassis.steering_lock)
        wind_up = column - motion.steer - chassis.steering_compliance * (motion.wheels[0].fy + motion.wheels[1].fy)
        frequency = chassis.rack_frequency
        motion.steer_rate += step * frequency * (frequency * wind_up - 2.0 * RACK_DAMPING * motion.steer_rate)
        motion.steer += step * motion.steer_rate
