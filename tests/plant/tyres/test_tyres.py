import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from vehiclemodels.utils import tire_model

from tests.plant.commonroad import parameters
from tests.plant.driving import car, drive
from yawline.numerics.errors import InputError
from yawline.numerics.settings import check
from yawline.plant.chassis.nominal import nominal_tyres
from yawline.plant.tyres.forces import tyre_forces
from yawline.plant.tyres.settings import Tyres, build_tyre
from yawline.plant.tyres.tir_file import read_tyre_file
from yawline.plant.vehicle import load_vehicle

CAR_TYRE, TRUCK_TYRE = "mf_185_80R14.tir", "335_65R22_5_G275MSA_60psi.tir"
slip_ratios, slip_angles = st.floats(-1, 1), st.floats(-1.5, 1.5)


def tyre_of(table, load=4000.0, wheel=0):
    return build_tyre(check(Tyres, table, "test"), wheel, load)


def forces(tyre, load, slip_ratio=0.0, slip_angle=0.0, camber=0.0, mu=1.0):
    return tyre_forces(tyre, float(load), mu, slip_ratio, slip_angle, 1 + slip_ratio, camber, 1.0)[:2]


def stiffness(tyre, load):
    return (forces(tyre, load, slip_angle=-1e-4)[1] - forces(tyre, load, slip_angle=1e-4)[1]) / 2e-4


def peak(tyre, load, mu=1.0):
    return max(forces(tyre, load, slip_angle=-angle, mu=mu)[1] for angle in np.linspace(0, 0.6, 600))


@given(st.floats(-0.99, 1), slip_angles, st.floats(100, 8000))
def test_dugoff_is_the_published_formula(slip, angle, load):
    along, across = 37_500 * slip, 18_908 * math.tan(angle)
    xi = load * (1 + slip) / (2 * math.hypot(along, across) + 1e-9)
    share = ((2 - xi) * xi if xi < 1 else 1) / (1 + slip)
    ours = forces(nominal_tyres(car("simrod"))[0], load, slip, angle)
    assert ours == pytest.approx((along * share, -across * share), abs=1e-6)


@given(slip_ratios, slip_angles, st.floats(100, 8000))
def test_the_magic_formula_agrees_with_commonroads(slip, angle, load):
    p = parameters().tire
    table = {name.replace("_", ""): value for name, value in vars(p).items()}
    # Its stiffness is proportional to load, and an upright tyre has no lateral shifts.
    table |= {"fnomin": 3000.0, "pky2": 1e4, "pky1": 5e3 * p.p_ky1, "phy1": 0.0, "pvy1": 0.0, "pvx1": 0.0}
    pure_x = tire_model.formula_longitudinal(-slip, 0, 0.0 + load, type(p)(**{**vars(p), "p_vx1": 0.0}))
    pure_y, mu = tire_model.formula_lateral(angle, 0, load, p)
    fx = tire_model.formula_longitudinal_comb(slip, angle, pure_x, p)
    fy = tire_model.formula_lateral_comb(slip, angle, 0, mu, load, pure_y, p)
    ours = forces(tyre_of({"front": table}), load, slip, angle)
    # We keep the weights of combined slip between 0 and 1, which it does not.
    if 0 <= fx / (pure_x or 1) <= 1:
        assert ours[0] == pytest.approx(fx, abs=1e-5 * load)
    assert ours[1] == pytest.approx(fy, abs=0.01 * load)


@given(slip_ratios, slip_angles, st.floats(0, 3000), st.floats(0.05, 1.5))
def test_combined_slip_keeps_to_the_friction_circle_and_opposes_the_slip(slip, angle, load, mu):
    for name in ("simrod", "solar"):
        tyre = nominal_tyres(car(name))[0]
        fx, fy = forces(tyre, load, slip, angle, mu=mu)
        assert math.hypot(fx, fy) <= mu * tyre.grip * load * (1 + 1e-9)
        assert fx * slip >= 0 >= fy * angle


@pytest.mark.parametrize(
    ("name", "published", "tolerance"),
    [("saloon", (127_560, 169_690), 0.01), ("sc24", (36_000, 41_000), 0.02), ("solar", (43_544, 44_690), 1e-4)],
)
def test_axle_stiffness_is_the_sources(name, published, tolerance):
    vehicle = car(name)
    loads = [vehicle.body.mass * 9.81 * share / 2 for share in vehicle.body.weight_shares]
    found = [2 * stiffness(tyre, load) for tyre, load in zip(nominal_tyres(vehicle), loads, strict=True)]
    assert found == pytest.approx(published, rel=tolerance)


@pytest.mark.parametrize(("celsius", "speed", "limit_g"), [(25, 15, 1.68), (48, 15, 1.85), (60, 25, 2.35)])
def test_temperature_gives_the_formula_student_cars_cornering_limits(celsius, speed, limit_g):
    tyres = nominal_tyres(car("sc24", {"tyres.temperature_c": celsius}))
    spare = []
    for tyre, weight, downforce in zip(tyres, (0.45, 0.55), (0.58, 0.42), strict=True):
        load = (277 * 9.81 * weight + 0.6 * 4.8 * downforce * speed**2) / 2
        needed = weight * 277 * 9.81 * limit_g
        transfer = needed * 0.28 / 1.202
        spare.append((peak(tyre, load + transfer) + peak(tyre, load - transfer)) / needed)
    assert min(spare) == pytest.approx(1, abs=0.02)


def test_friction_lowers_the_peak_and_keeps_the_stiffness():
    tyre = nominal_tyres(car("saloon"))[0]
    assert peak(tyre, 4000, mu=0.3) == pytest.approx(0.3 * 1.1 * 4000, rel=1e-3)
    assert forces(tyre, 4000, slip_angle=1e-4, mu=0.3) == pytest.approx(forces(tyre, 4000, slip_angle=1e-4), rel=1e-3)


def test_side_force_builds_over_the_relaxation_length():
    heavy = car("simrod", {"tyres.relaxation_length": 2.0, "body.yaw_inertia": 1e6, "body.mass": 50_000.0})
    steering = {"kind": "step", "amplitude_deg": 18, "rate_deg": 1e5}
    log = drive(heavy, {"model": "single-track", "start.speed": 20, "driver.steering": steering}, 0.2)
    assert log.slip_angle_fl[10] == pytest.approx(-math.radians(1) * (1 - math.exp(-1)), rel=0.02)


@pytest.mark.parametrize(
    ("name", "load", "pdx1", "pdy1", "pkx1", "pky1", "pky2"),
    [(CAR_TYRE, 3800, 1.09, 0.94, 19.733, 12.536, 1.3856), (TRUCK_TYRE, 21_674, 0.934, 0.7315, 7.599, 12.265, 2.3291)],
)
def test_real_files_give_forces_of_the_right_sign_and_size(data, name, load, pdx1, pdy1, pkx1, pky1, pky2):
    table = {"front": {"file": str(data / "tyres" / name)}}
    tyre, right = tyre_of(table, load), tyre_of(table, load, wheel=1)
    assert stiffness(tyre, load) == pytest.approx(pky1 * load * math.sin(2 * math.atan(1 / pky2)), rel=0.01)
    assert peak(tyre, load) == pytest.approx(pdy1 * load, rel=0.05)
    assert forces(tyre, load, 0.01)[0] - forces(tyre, load, -0.01)[0] == pytest.approx(0.02 * pkx1 * load, rel=0.03)
    assert min(forces(tyre, load, -slip)[0] for slip in np.linspace(0, 1, 200)) == pytest.approx(-pdx1 * load, rel=0.01)
    assert 0 > forces(tyre, load, -0.2, 0.05)[1] > 0.85 * forces(tyre, load, 0.0, 0.05)[1]
    assert forces(right, load, slip_angle=0.05)[1] == pytest.approx(-forces(tyre, load, slip_angle=-0.05)[1])


def test_a_car_drives_straight_on_a_tyre_file_beside_its_own(data, tmp_path):
    (tmp_path / "road.tir").write_bytes((data / "tyres" / CAR_TYRE).read_bytes())
    (tmp_path / "car.toml").write_text(
        "body = {mass = 1500, front_length = 1.2, rear_length = 1.5, track = 1.5, cg_height = 0.55}\n"
        'wheels.radius = 0.33\nsteering.ratio = 16\ntyres.front = {file = "road.tir", lmuy = 0.5}\n'
    )
    vehicle = load_vehicle(tmp_path / "car.toml")
    assert nominal_tyres(vehicle)[0].grip == pytest.approx(0.47, abs=0.01)
    assert abs(drive(vehicle, {"start.speed": 30}, 5).y).max() < 1e-6


@pytest.mark.parametrize("name", [CAR_TYRE, TRUCK_TYRE])
def test_a_cut_off_file_is_refused_by_name_unless_nothing_was_lost(data, tmp_path, name):
    whole, cut = (data / "tyres" / name).read_bytes(), tmp_path / "cut.tir"
    coefficients = read_tyre_file(data / "tyres" / name)
    last_read = whole.index(b"PTY2")
    for size in [*range(0, len(whole), 211), *range(last_read - 100, last_read + 60)]:
        cut.write_bytes(whole[:size])
        try:
            assert read_tyre_file(cut) == coefficients, size
        except InputError as error:
            assert "cut.tir" in str(error)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("'PAC2002'", "'FTIRE'", "FTIRE"),
        ("VXLOW", "FITTYP = 70\nVXLOW", "FITTYP = 70"),
        ("'radian'", "'degree'", "degree"),
        ("= 1.4675", "= 1.46.75", "PCY1"),
        ("PDY2 ", "PCY1 ", "PCY1 is also set"),
    ],
)
def test_an_unsupported_file_is_refused_by_name(data, tmp_path, old, new, reason):
    (tmp_path / "odd.tir").write_text((data / "tyres" / CAR_TYRE).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=rf"odd\.tir: line \d+.*{reason}"):
        read_tyre_file(tmp_path / "odd.tir")


def test_other_spellings_of_a_file_read_the_same(data, tmp_path):
    text, path = (data / "tyres" / CAR_TYRE).read_text(), tmp_path / "same.tir"
    in_millimetres = re.sub(r"= 0\.376\b", "= 376", text.replace("'meter'", "'mm'"))
    for variant in (
        text.lower().encode(),
        text.replace("\n", "\r\n").encode("utf-16"),
        in_millimetres.encode(),
        re.sub(r"(\d)\.(\d)", r"\1,\2", text).encode(),
    ):
        path.write_bytes(variant)
        assert read_tyre_file(path) == pytest.approx(read_tyre_file(data / "tyres" / CAR_TYRE))
