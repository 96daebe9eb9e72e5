"""FMUs that pythonfmu and pythonfmu3 have packed, in the place of our chassis."""

import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.plant import commonroad
from yawline.hil.campaign.folder import read_results
from yawline.hil.fmu.draft import draft_fmu_map
from yawline.hil.offline import simulate
from yawline.hil.rig import Rig
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.hil.signals_file import read_signals
from yawline.numerics.errors import InputError, RunError

EXAMPLE = Path(__file__).parents[3] / "examples/commonroad"
CRUISE = {"duration": 3.0, "start": {"speed": 20.0}}


def pack(tool, script, folder):
    subprocess.run([sys.executable, "-m", tool, "build", "-f", shutil.copy(script, folder)], cwd=folder, check=True)


@pytest.fixture(scope="module")
def bmw(tmp_path_factory):
    folder = shutil.copytree(EXAMPLE, tmp_path_factory.mktemp("fmu") / "my car")
    pack("pythonfmu", folder / "commonroad_car.py", folder.parent)
    shutil.move(folder.parent / "CommonRoadCar.fmu", folder)
    return folder


@pytest.fixture(scope="module")
def bicycle(tmp_path_factory):
    """Its map, as drafted."""
    folder = tmp_path_factory.mktemp("fmu")
    pack("pythonfmu3", Path(__file__).with_name("bicycle.py"), folder)
    (folder / "map.toml").write_text(draft_fmu_map(folder / "Bicycle.fmu", folder / "map.toml"))
    return folder / "map.toml"


def on_bmw(bmw, scenario, **overrides):
    return resolve(scenario, bmw / "vehicle.toml", {"plant": bmw / "map.toml"} | overrides)


def on_bicycle(bicycle, scenario=CRUISE, **overrides):
    return resolve(scenario, "saloon", {"plant": bicycle, "controller.law": "off"} | overrides)


def hosts():
    children = psutil.Process().children(recursive=True)
    return [child for child in children if child.status() != psutil.STATUS_ZOMBIE and "fmu.host" in child.cmdline()[-1]]


def test_commonroads_car_spins_uncontrolled_and_is_held_with_control_also_in_lockstep(bmw, yawline, tmp_path):
    car = "--vehicle", bmw / "vehicle.toml", "--plant", bmw / "CommonRoadCar.fmu", "--map", bmw / "map.toml"
    done = yawline("run", "sine-with-dwell", *car, "--out", "held")
    assert done.returncode == 0, done.stdout + done.stderr
    held, free = (read_signals(tmp_path / "held" / name)["beta"] for name in ("signals.csv", "uncontrolled.csv"))
    assert np.degrees(np.abs(held).max()) < 10 < 45 < np.degrees(np.abs(free).max())
    assert yawline("run", "held/run.toml", "--stage", "cosim", "--lockstep", "--out", "again").returncode == 0
    assert (tmp_path / "again/signals.csv").read_bytes() == (tmp_path / "held/signals.csv").read_bytes()


def test_the_rig_gives_what_commonroad_gives_without_it(bmw):
    driver = {"steering": {"kind": "sine", "amplitude_deg": 25, "start": 0.2}, "speed": {"throttle": 0.0}}
    rows = simulate(on_bmw(bmw, CRUISE | {"driver": driver}, **{"controller.law": "off"}))
    yaw_rate, ay = commonroad.coast(20.0, rows["t"], -rows["steer"])
    assert commonroad.relative_rms(rows["yaw_rate"], -yaw_rate) < 0.01
    assert commonroad.relative_rms(rows["ay"], -ay) < 0.01
    assert not hosts()


def test_the_path_follower_drives_it_gently_and_no_braking_is_asked_for(bmw):
    path = {"kind": "lanes", "changes": [{"start": 20.0, "length": 70.0}]}
    scenario = {"duration": 6.0, "start": {"speed": 20.0, "y": 0.1}}
    rows = simulate(on_bmw(bmw, scenario | {"driver": {"steering": {"kind": "path"}, "path": path}}))
    assert (rows["y"][0], rows["y"][-1]) == pytest.approx((0.1, 3.6), abs=0.05)
    assert np.abs(rows["ay"]).max() > 1.2
    assert max(rows[f"brake_request_{wheel}"].max() for wheel in ("fl", "fr", "rl", "rr")) == 0
    assert set(rows["mode"][100:]) == {1}


def test_the_draft_finds_its_variables_and_the_check_finds_each_wrong_sign(bmw):
    drafted = tomllib.loads(draft_fmu_map(bmw / "CommonRoadCar.fmu", bmw / "draft.toml"))
    plant = on_bmw(bmw, CRUISE).plant
    for side in ("inputs", "outputs"):
        assert {k: v["source"] for k, v in drafted[side].items()} == {
            k: v.source for k, v in getattr(plant, side).items()
        }
    with pytest.raises(InputError, match="turns to the right"):
        simulate(
            resolve(
                CRUISE,
                bmw / "vehicle.toml",
                {"plant": {**{k: drafted[k] for k in ("inputs", "outputs")}, "fmu": plant.fmu}},
            )
        )
    for name in ("ay", "vy", "y", "heading"):
        with pytest.raises(InputError, match=rf"outputs.{name} gives|and {name} moved"):
            simulate(
                on_bmw(bmw, CRUISE, **{f"plant.outputs.{name}": {"source": plant.outputs[name].source, "sign": 1}})
            )


def test_fmi_3_with_units_and_arrays_turns_as_theory_says_under_a_handle(bicycle, tmp_path):
    with Rig(on_bicycle(bicycle, **{"plant.step": 0.002}), tmp_path) as rig:
        rig.steer(26)
        rig.inject("actuator", "stuck", "brake_rr", value=1.0)
        rig.advance(3)
        with pytest.raises(InputError, match=r"Map inputs\.mu"):
            rig.road(mu=0.5)
        now = rig.now
    understeer = 1500 / 2 * (1 / 90e3 - 1 / 117e3)
    assert now.yaw_rate == pytest.approx(now.vx * np.radians(2) / (2.6 + understeer * now.vx**2), rel=0.005)
    assert (now.vx, now.ay) == pytest.approx((20, now.vx * now.yaw_rate), rel=0.005)
    assert now.heading == pytest.approx(
        np.trapezoid(read_signals(tmp_path / "signals.csv")["yaw_rate"]) / 100, rel=0.01
    )
    assert not hosts()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plant.outputs.yaw_rate.sign": -1}, "turns the wrong way"),
        ({"plant.outputs.yaw_rate.unit": "rad/s"}, "yaw_rate.*Check its unit"),
        ({"plant.outputs.wheel_speed_rl.unit": "rpm"}, "wheel_speed_rl.*Check its unit"),
        ({"plant.inputs.brake_torque_fr.sign": -1}, "brake_torque_fr does not slow"),
        ({"plant.inputs.drive_torque.sign": -1}, "slow it down"),
        ({"plant.inputs.start_speed.unit": "mph"}, "it starts at"),
        ({"plant.outputs.vy.source": "LatVell"}, "Did you mean 'LatVel'"),
        ({"plant.inputs.steer_wheel.source": "LatVel", "plant.inputs.steer_wheel.unit": "deg"}, "is no input"),
        ({"plant.outputs.x": "LatVel"}, "x, y and heading go together"),
        ({"plant.parameters.mass": 3}, "no 'mass' that can be set"),
        ({"plant.step": 0.003}, "divide 0.01"),
        ({"road.bank_deg": 3}, "brings its own road"),
        ({"payload.mass": 100}, "would not feel it"),
    ],
)
def test_a_map_or_a_scenario_that_does_not_fit_is_refused(bicycle, tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        run_scenario(on_bicycle(bicycle, **changes), tmp_path / "out")
    assert not (tmp_path / "out").exists() and not hosts()


def test_a_file_that_cannot_run_here_is_named(bicycle, tmp_path):
    with zipfile.ZipFile(bicycle.with_name("Bicycle.fmu")) as whole, zipfile.ZipFile(tmp_path / "a.fmu", "w") as other:
        other.writestr("modelDescription.xml", whole.read("modelDescription.xml"))
        other.writestr("binaries/aarch32-plan9/Bicycle.so", b"")
    (tmp_path / "b.fmu").write_text("no archive")
    for name, message in (("a", "only for aarch32-plan9"), ("b", "not a usable FMU"), ("c", "no such file")):
        with pytest.raises(InputError, match=message):
            simulate(on_bicycle(bicycle, **{"plant.fmu": tmp_path / f"{name}.fmu"}))
    with pytest.raises(InputError, match="it needs a map"):
        resolve(CRUISE, None, {"plant": tmp_path / "a.fmu"})


@pytest.mark.parametrize(
    ("harm", "stage", "message"),
    [
        ("fail", {}, r"failed at 4\.\d+ s.*the tyre table ends here"),
        ("nan", {}, "diverged at 4.*vy"),
        ("hang", {"plant.timeout": 2.0}, "hung at 4"),
        ("crash", {"stage": "cosim", "lockstep": True}, r"crashed \(Abort"),
        ("slow", {"stage": "cosim", "duration": 60.0}, "too slow for the wall clock"),
    ],
)
def test_an_fmu_that_breaks_gets_a_message_and_the_data_is_kept(bicycle, tmp_path, harm, stage, message):
    run = on_bicycle(bicycle, **{"duration": 6.0, f"plant.parameters.{harm}_at": 4.505, **stage})
    with pytest.raises(RunError, match=f"The FMU Bicycle.fmu.*{message}"):
        run_scenario(run, tmp_path)
    rows = read_signals(tmp_path / "signals.csv")
    assert len(rows) > 40 if harm == "slow" else 449 <= len(rows) <= 451
    assert rows["vx"] == pytest.approx(20, abs=0.2)
    assert (tmp_path / "report.html").exists() and not hosts()


def test_a_campaign_runs_on_it_and_outlives_a_case_that_breaks(bicycle, yawline, tmp_path):
    (tmp_path / "two.toml").write_text(
        'keep = "failed"\nscenario = { duration = 5.0, start = { speed = 20.0 } }\n'
        '[matrix]\n"plant.parameters.fail_at" = [4.5, 9.0]\n'
    )
    done = yawline("campaign", "two.toml", "--vehicle", "saloon", "--plant", bicycle, "--jobs", 1, "--out", "out")
    results = read_results(tmp_path / "out")
    assert (done.returncode, "tyre table" in results["1"]["error"], results["2"]["passed"]) == (2, True, True)
    assert len(read_signals(tmp_path / "out/runs/1/signals.csv")) in (449, 450)
