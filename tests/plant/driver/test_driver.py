import numpy as np
import pytest

from tests.plant.driving import BUILT_INS, car, conditions, drive, plant
from yawline.numerics.errors import InputError
from yawline.plant.driver.course import build_course


def steered(steering, duration=4):
    log = drive("simrod", {"start.speed": 10, "driver.steering": steering}, duration)
    return log.t, np.degrees(log.steer_wheel)


def following(path, speed, **keys):
    return {"start.speed": speed, "driver.steering.kind": "path", "driver.path": path, **keys}


def test_a_step_rises_holds_and_returns():
    t, angle = steered({"kind": "step", "start": 1, "amplitude_deg": -50, "rate_deg": 100, "duration": 2})
    assert angle == pytest.approx(np.interp(t, [1, 1.5, 3, 3.5], [0, -50, -50, 0]))


def test_a_sine_with_dwell_pauses_at_its_second_peak():
    t, angle = steered({"kind": "sine-with-dwell", "amplitude_deg": 90, "frequency": 0.7})
    phase = np.interp(t, [0, 0.75 / 0.7, 0.75 / 0.7 + 0.5, 1 / 0.7 + 0.5], [0, 0.75, 0.75, 1])
    assert angle == pytest.approx(90 * np.sin(2 * np.pi * phase), abs=1e-6)


def test_a_sweep_is_a_linear_chirp():
    from scipy.signal import chirp

    t, angle = steered({"kind": "sweep", "amplitude_deg": 10, "frequency": 0.1, "end_frequency": 3, "duration": 4})
    assert angle == pytest.approx(10 * chirp(t, 0.1, 4, 3, phi=-90), abs=1e-6)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("t,steer_wheel_deg\n0,0\n1,22.5\n2,-10\n", "utf-8"),
        ("Time;Steer_Wheel_Deg\r\n5;0\r\n6;22,5\r\n\r\n7;-10", "utf-16"),
        ("# lap 3\nnote,steer_wheel,t\na,0,0\nb,0.39269908,1\nc,-0.17453293,2\n", "utf-8-sig"),
    ],
)
def test_steering_comes_from_a_csv_file(tmp_path, text, encoding):
    (tmp_path / "steer.csv").write_bytes(text.encode(encoding))
    t, angle = steered({"file": str(tmp_path / "steer.csv")})
    assert angle == pytest.approx(np.interp(t, [0, 1, 2], [0, 22.5, -10]), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "no data"),
        ("t,angle\n0,0\n", "no column steer_wheel_deg"),
        ("t,steer_wheel_deg\n0,0\n1,nan\n", "line 3"),
        ("t,steer_wheel_deg\n0,0\n1\n", "line 3"),
        ("t,steer_wheel_deg\n0,0\n1,2,5\n", "line 3"),
        ("t,steer_wheel_deg\n1,0\n1,5\n", "does not rise"),
    ],
)
def test_a_bad_steering_file_is_refused(tmp_path, text, reason):
    (tmp_path / "steer.csv").write_text(text)
    with pytest.raises(InputError, match=rf"steer\.csv.*{reason}"):
        conditions({"driver.steering.file": str(tmp_path / "steer.csv")})


def test_the_driver_holds_a_speed_uphill_and_follows_a_table():
    assert drive("saloon", {"start.speed": 20, "road.grade": 0.1}, 10).vx[-1] == pytest.approx(20, abs=0.02)
    times, speeds = [0, 5, 8, 14, 17], [0, 10, 10, 0, -3]
    log = drive("saloon", {"driver.speed": {"times": times, "speeds": speeds}}, 20)
    assert log.vx == pytest.approx(np.interp(log.t, times, speeds), abs=0.25)


@pytest.mark.parametrize("name", BUILT_INS)
def test_the_driver_laps_on_the_line_and_slows_for_bends(name):
    speed = {"lateral_acceleration": 4, "target": 20}
    log = drive(name, following({"kind": "lap"}, 10, **{"driver.speed": speed}), 55)
    assert log.path_distance[-1] > 480
    assert abs(log.path_error).max() < 0.2
    assert 3.5 < abs(log.ay).max() < 4.4


@pytest.mark.parametrize("side", [1, -1])
def test_a_circle_is_driven_at_its_radius(side):
    log = drive("saloon-understeer", following({"kind": "circle", "radius": 40, "mirrored": side < 0}, 15), 30)
    assert np.hypot(log.x - 30, log.y - side * 40)[1000:] == pytest.approx(40, abs=0.1)


@pytest.mark.parametrize(("kind", "speed"), [("iso3888-1", 20), ("iso3888-2", 11)])
@pytest.mark.parametrize("name", BUILT_INS)
def test_the_driver_keeps_the_car_inside_the_cones(name, kind, speed):
    vehicle, keys = car(name), following({"kind": kind}, speed)
    log, (length, width) = drive(vehicle, keys, 10), vehicle.body.outline
    ahead = (vehicle.body.front_length - vehicle.body.rear_length) / 2
    corners = np.array([complex(ahead + x * length / 2, y * width / 2) for x in (-1, 1) for y in (-1, 1)])
    outline = (log.x + 1j * log.y + np.outer(corners, np.exp(1j * log.heading))).ravel()
    for start, end, right, left in build_course(vehicle, conditions(keys).driver.path).lanes:
        inside = outline.imag[(outline.real > start) & (outline.real < end)]
        assert right < inside.min() and inside.max() < left


def test_the_lanes_have_the_standards_sizes():
    vehicle = car("simrod", {"body.width": 2.0})
    first, second = (
        np.array(build_course(vehicle, conditions(following({"kind": kind}, 10)).driver.path).lanes)
        for kind in ("iso3888-1", "iso3888-2")
    )
    assert (first[:, :2] - 30).tolist() == [[0, 15], [45, 70], [95, 125]]
    assert (second[:, :2] - 30).tolist() == [[0, 12], [25.5, 36.5], [49, 61]]
    assert first[:, 3] - first[:, 2] == pytest.approx([2.45, 2.65, 2.85])
    assert second[:, 3] - second[:, 2] == pytest.approx([2.45, 3, 3])
    assert (first[1, 2] - first[0, 2], second[1, 2] - second[0, 3]) == pytest.approx((3.5, 1))


def test_a_slalom_passes_its_cones_on_alternate_sides():
    vehicle, keys = car("sc24"), following({"kind": "slalom", "spacing": 12, "cones": 5}, 12)
    log = drive(vehicle, keys, 10)
    beside = np.interp([x for x, _ in build_course(vehicle, conditions(keys).driver.path).cones], log.x, log.y)
    assert (beside * [1, -1, 1, -1, 1] > vehicle.body.width / 2).all()


def test_a_path_comes_from_a_csv_file(tmp_path):
    x = np.arange(0, 200, 5.0)
    y = 3 * np.sin(x / 20)
    np.savetxt(tmp_path / "path.csv", np.column_stack([x, y]), delimiter=",", header="x,y", comments="")
    log = drive("simrod", following({"file": str(tmp_path / "path.csv")}, 15), 12)
    assert log.y == pytest.approx(3 * np.sin(log.x / 20), abs=0.1)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"driver.steering.kind": "step"}, "no size"),
        ({"driver.steering.amplitude_deg": 10}, "Set kind"),
        ({"driver.path.kind": "circle"}, "nobody steers"),
        (following({"kind": "circle"}, -3), "reverse"),
        ({"driver.speed": {"target": 10, "brake": 1}}, "exclude each other"),
        ({"road.patches": [{"mu": 0.3, "x_min": 5, "x_max": 1}]}, "patch 0 is empty"),
        ({"payload": {"mass": 5000, "x": 5}}, "outside the wheels"),
        ({"payload.case": "full"}, "no load case"),
    ],
)
def test_conditions_that_cannot_be_driven_are_refused(keys, reason):
    with pytest.raises(InputError, match=reason):
        plant("simrod", keys)
