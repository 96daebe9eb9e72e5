"""The handling analysis against Zebito's thesis (2025), against scipy, and against the full plant."""

import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve
from yawline.numerics.settings import built_ins, check, override
from yawline.plant.handling.axles import SLIPS
from yawline.plant.handling.car import HandlingCar
from yawline.plant.handling.equilibria import Kind
from yawline.plant.handling.region import find_region, region_index
from yawline.plant.handling.single_track import jacobian
from yawline.plant.handling.steady import critical_speeds, linear_gains, steady_turns
from yawline.plant.properties import linear_properties
from yawline.plant.vehicle import VEHICLES, Vehicle, load_vehicle, read_vehicle

KMH = 1 / 3.6
SALOON = HandlingCar(load_vehicle("saloon"))


def vehicle(name, **changes):
    return check(Vehicle, override(read_vehicle(name)[0], changes), name)


def with_stiffness(name, front, rear):
    return HandlingCar(vehicle(name, tyres={"stiffness_front": float(front), "stiffness_rear": float(rear)}))


def saloon_region(speed_kmh, wheel_deg, **road):
    return find_region(SALOON.at(speed_kmh * KMH, np.radians(wheel_deg) / 13, **road))


def points(region):
    return region.equilibria.points[: region.equilibria.count]


def rates(car, beta, yaw_rate):
    """The single-track model, written again."""
    a, b = car.front_length, car.rear_length
    slips = beta + a * yaw_rate / car.speed - car.steer, beta - b * yaw_rate / car.speed
    front, rear = (-np.sign(s) * np.interp(abs(s), SLIPS, c) for s, c in zip(slips, (car.front, car.rear), strict=True))
    return np.array([(front + rear) / (car.mass * car.speed) - yaw_rate, (a * front - b * rear) / car.yaw_inertia])


PUBLISHED = [
    ("saloon", 0.0, 127560, 169690, -0.4769),
    ("saloon", 0.0, 126641, 169519, -0.4539),
    ("saloon", 0.05, 123859, 172154, -0.3048),
    ("saloon", -0.05, 130840, 166690, -0.6463),
    ("saloon-understeer", 0.0, 176840, 121450, 0.1184),
    ("saloon-understeer", -0.05, 179260, 117790, -0.0581),
]


@pytest.mark.parametrize(("name", "grade", "front", "rear", "gradient"), PUBLISHED)
def test_the_six_published_understeer_gradients(name, grade, front, rear, gradient):
    turn = steady_turns(with_stiffness(name, front, rear).at(50 * KMH), 0.0)
    assert 13 * np.degrees(turn.understeer_gradient) == pytest.approx(gradient, rel=0.002)
    own = steady_turns(HandlingCar(load_vehicle(name)).at(50 * KMH, grade=grade), 0.0)
    assert (own.front_stiffness, own.rear_stiffness) == pytest.approx((front, rear), rel=0.01)


def test_the_published_critical_speed():
    assert critical_speeds(with_stiffness("saloon", 127560, 169690), 0.0)[0] == pytest.approx(229.4 * KMH, rel=0.002)
    assert critical_speeds(SALOON, 0.0)[0] == pytest.approx(229.4 * KMH, rel=0.002)
    assert np.isnan(critical_speeds(HandlingCar(load_vehicle("saloon-understeer")), 0.0)[0])


def test_the_tyres_stay_calibrated_to_the_critical_speeds_in_a_turn():
    assert critical_speeds(SALOON, [0.5 * 9.81, 0.8 * 9.81]) == pytest.approx([155 * KMH, 89 * KMH], rel=0.05)


def test_gains_and_eigenvalues_at_120_kmh():
    car = SALOON.at(120 * KMH)
    assert linear_gains(car) == pytest.approx((17.648, 17.648 * car.speed, -2.7775), rel=0.002)
    matrix = np.reshape(jacobian(car, 0.0, 0.0), (2, 2))
    assert sorted(np.linalg.eigvals(matrix)) == pytest.approx([-8.208, -2.547], rel=0.002)


def test_steer_speed_and_grade_each_end_the_region():
    assert [Kind(p.kind) for p in points(saloon_region(130, 4))] == [Kind.SADDLE, Kind.NODE, Kind.SADDLE]
    (left,) = points(beyond := saloon_region(89, 18))
    assert (left.kind, left.beta, left.yaw_rate) == pytest.approx((Kind.SADDLE, 0.181, -0.412), rel=0.02)
    assert region_index(beyond, 0.0, 0.0) == np.inf
    assert [saloon_region(speed, 0).exists for speed in (220, 235)] == [True, False]
    assert [saloon_region(120, 0, grade=grade).exists for grade in (-0.3, -0.4)] == [True, False]


@pytest.mark.parametrize("name", built_ins(VEHICLES))
def test_curves_start_at_the_stiffness_that_the_controller_is_told(name):
    car = vehicle(name, steering={"compliance": 2e-6})
    turn, told = steady_turns(HandlingCar(car).at(0.01), 0.0), linear_properties(car)
    assert (turn.front_stiffness, turn.rear_stiffness) == pytest.approx(
        (told.stiffness_front, told.stiffness_rear), rel=1e-3
    )


def test_wings_move_the_critical_speed():
    def critical(front_share):
        car = HandlingCar(vehicle("saloon", aero={"downforce_area": 0.3, "front_share": front_share}))
        speed = critical_speeds(car, 0.0)[0]
        assert [find_region(car.at(share * speed)).equilibria.stable >= 0 for share in (0.98, 1.02)] == [True, False]
        return speed

    assert critical(0.8) < critical(0.5) < 229.4 * KMH


@pytest.mark.parametrize(("name", "wheel_deg"), [("saloon", 28.0), ("saloon-understeer", 40.0), ("simrod", 60.0)])
def test_a_steady_turn_of_the_full_plant_lies_on_the_curves(name, wheel_deg):
    steering = {"kind": "ramp", "amplitude_deg": wheel_deg, "rate_deg": 30.0}
    scenario = {"duration": 12.0, "start": {"speed": 18.0}, "driver": {"steering": steering}}
    run = resolve(scenario, name, {"controller.law": "off"})
    end = simulate(run)[-1]
    turn = steady_turns(HandlingCar(run.vehicle, toe=True).at(end["vx"]), end["ay"])
    assert end["ay"] > 4.5
    assert turn.steer == pytest.approx(end["steer"], rel=0.04)
    assert turn.rear_slip == pytest.approx(-(end["slip_angle_rl"] + end["slip_angle_rr"]) / 2, rel=0.05)


@pytest.mark.parametrize("name", built_ins(VEHICLES))
def test_starts_inside_each_diamond_converge(name):
    handling, random, diamonds = HandlingCar(load_vehicle(name)), np.random.default_rng(8), 0
    roads = [(0.0, 0.0, 1.0), (-0.3, 0.0, 1.0), (0.0, -1.0, 0.5), (0.1, 0.0, 0.3)]
    for speed, turn, (grade, ax, mu) in itertools.product((16.0, 33.0), (0.0, 0.4), roads):
        car = handling.at(speed, turn * mu * 9.81 * handling.wheelbase / speed**2, grade, ax, mu)
        region = find_region(car)
        for point in points(region):
            assert rates(car, point.beta, point.yaw_rate) == pytest.approx([0, 0], abs=1e-6)
        if not region.exists:
            continue
        diamonds += 1
        p, q = random.uniform(-0.5, 0.5, (2, 300))
        starts = region.centre[:, None] + np.outer(region.short, p + q) + np.outer(region.long, p - q)
        assert 0.98 < region_index(region, *starts).max() < 1.0
        motion = solve_ivp(lambda _, x, c=car: rates(c, *x.reshape(2, -1)).ravel(), (0, 30), starts.ravel(), rtol=1e-4)
        goal = points(region)[region.equilibria.stable]
        beta, yaw_rate = motion.y[:, -1].reshape(2, -1)
        assert np.mean(np.hypot(beta - goal.beta, yaw_rate - goal.yaw_rate) < 0.003) >= 0.99
    assert diamonds >= 8


def test_the_diamond_spans_the_saddles_and_outdoes_the_rectangle():
    region = saloon_region(130, 4)
    right, _, left = points(region)
    assert region_index(region, [right.beta, left.beta], [right.yaw_rate, left.yaw_rate]) == pytest.approx(1.0)
    rectangle = abs((right.beta - left.beta) * (right.yaw_rate - left.yaw_rate))
    assert 2.0 < 2 * abs(np.linalg.det([region.short, region.long])) / rectangle < 2.5
