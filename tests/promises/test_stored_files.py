"""What users stored with a release opens whole, and still means what it did. Results may have been corrected."""

import json
import tomllib

import numpy as np
import pytest

from tests.firmware_bridge.ecu_bench import BenchBus
from tests.firmware_bridge.export.closed_loop import drive
from tests.promises.migrations import is_migrated
from yawline.firmware_bridge.emulator.ecu import Ecu
from yawline.firmware_bridge.flash_profile import load_profile
from yawline.firmware_bridge.flashing import flash, prepare_flash
from yawline.hil.campaign.file import load_campaign
from yawline.hil.campaign.folder import read_results
from yawline.hil.campaign.run import redraw, rerun_case, run_campaign
from yawline.hil.export import write_firmware
from yawline.hil.offline import simulate
from yawline.hil.report.compare import compare_runs
from yawline.hil.report.run import write_report
from yawline.hil.run import run_scenario
from yawline.hil.scenario import resolve
from yawline.hil.signals_file import read_signals
from yawline.numerics.settings import dump, flatten
from yawline.plant.vehicle import load_vehicle
from yawline.tools.logs.replay import replay

RUNS = ["run", "own-law", "drive-chain"]
CORRECTION_DEG = 0.2  # by which a fitted estimator may get worse on its own log


def lost_values(path, opened, prefix=""):
    """The file's values that the opened settings do not hold."""
    written, held = flatten(tomllib.loads(path.read_text())), flatten(dump(opened))
    keys = [key for key in written if key != "format" and not is_migrated(prefix + key)]
    return [key for key in keys if not holds(held.get(key), written[key])]


def holds(new, old):
    if isinstance(old, dict):
        return all(holds(new.get(key), value) for key, value in old.items())
    return len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) and new else new == old


def key_paths(node, prefix=""):
    if isinstance(node, list):
        return {path for item in node for path in key_paths(item, prefix)}
    entries = node.items() if isinstance(node, dict) else ()
    return {path for key, value in entries for path in {prefix + key} | key_paths(value, f"{prefix}{key}.")}


def lost_keys(old, new, name):
    read = json.loads if name.endswith(".json") else lambda text: [json.loads(line) for line in text.splitlines()]
    return key_paths(read((old / name).read_text())) - key_paths(read((new / name).read_text()))


def peak_sideslip_deg(sideslip):
    return np.degrees(np.abs(sideslip).max())


@pytest.mark.parametrize("name", RUNS)
def test_a_run_toml_opens_whole(stored, name):
    assert lost_values(stored / name / "run.toml", resolve(stored / name / "run.toml")) == []


@pytest.mark.parametrize("name", RUNS)
def test_a_run_is_repeated_with_all_its_columns_and_keys(stored, tmp_path, name):
    old, new = stored / name, tmp_path / "again"
    run_scenario(resolve(old / "run.toml"), new, realtime=False)
    assert lost_keys(old, new, "summary.json") == set()
    assert not (old / "timing.json").exists() or lost_keys(old, new, "timing.json") == set()
    assert {path.stem for path in old.iterdir() if path.suffix != ".xz"} <= {path.stem for path in new.iterdir()}
    before, after = read_signals(old / "uncontrolled.csv"), read_signals(new / "uncontrolled.csv")
    assert set(before.dtype.names) <= set(after.dtype.names)
    for column in ("t", "vx", "steer_wheel", "yaw_rate", "beta"):
        assert after[column] == pytest.approx(before[column], abs=0.1 * np.abs(before[column]).max() + 1e-6), column


def test_run_folders_are_drawn_compared_and_exported(stored, yawline, tmp_path):
    assert "wake-up lateness" in write_report(stored / "run").read_text(encoding="utf-8")
    assert write_report(stored / "drive-chain").is_file()
    run_scenario(resolve(stored / "written/scenario.toml"), tmp_path / "new")
    metrics, _ = compare_runs([stored / "run", stored / "own-law", tmp_path / "new"], tmp_path / "all.html")
    recorded = json.loads((stored / "run/summary.json").read_text())["metrics"]
    assert set(recorded.values()) <= {row[2] for row in metrics.rows}
    assert yawline("export", "mdf", stored / "run", "--out", "run.mf4").returncode == 0


def test_an_own_law_acts_from_its_file_and_from_a_run_toml(stored):
    law = {"controller.law": str(stored / "written/law.py"), "controller.own.gains.proportional": 6}
    kept = resolve(stored / "own-law/run.toml", None, {"duration": 1.5})
    fresh = resolve(stored / "written/scenario.toml", None, law | {"duration": 1.5})
    off = simulate(resolve(stored / "written/scenario.toml", None, {"controller.law": "off", "duration": 1.5}))
    for run in (kept, fresh):
        assert peak_sideslip_deg(simulate(run)["beta"]) < 0.9 * peak_sideslip_deg(off["beta"])


def test_a_campaign_folder_is_read_drawn_and_repeated(stored, tmp_path):
    old, new = stored / "campaign", tmp_path / "again"
    assert list(read_results(old)) == ["1", "2"]
    assert "Its one case met the criteria" in redraw(old).read_text(encoding="utf-8")
    assert write_report(old / "runs/2").is_file()
    case = rerun_case(load_campaign(old), "2", tmp_path / "case")
    assert resolve(case.folder / "run.toml").road.mu == resolve(old / "runs/2/run.toml").road.mu
    for plan in (load_campaign(old), load_campaign(stored / "written/campaign.toml")):
        run_campaign(plan, new, jobs=1, overwrite=True)
        assert lost_keys(old, new, "summary.json") | lost_keys(old, new, "results.jsonl") == set()
        before, after = ((folder / "results.csv").read_text().splitlines()[0].split(",") for folder in (old, new))
        assert set(before) <= set(after)


def test_copies_of_built_ins_open_whole_and_run(stored):
    assert lost_values(stored / "vehicle.toml", load_vehicle(stored / "vehicle.toml")) == []
    run = resolve(stored / "scenario.toml", stored / "vehicle.toml", {"duration": 1.0})
    assert simulate(run)["vx"][-1] == pytest.approx(run.start.speed, rel=0.05)
    assert load_campaign(stored / "campaign.toml").spreads()["road.mu"].min == 0.2


def test_a_fitted_vehicle_and_a_map_estimate_as_well_as_they_did(stored, tmp_path):
    fitted = stored / "fitted.toml"
    assert lost_values(fitted, load_vehicle(fitted)) == []
    for name, error in json.loads((stored / "fitted-errors.json").read_text()).items():
        options = {"overrides": {"controller.estimator": name}, "signal_map": stored / "written/log-map.toml"}
        done = replay(stored / "log.csv", fitted, out=tmp_path / name, **options)
        assert done.summary["metrics"]["rms_beta_error_deg"] < error + CORRECTION_DEG, name


def test_a_map_puts_the_controller_on_another_bus(stored):
    signals = simulate(resolve("lane-change-challenging", None, {"bus.map": stored / "written/bus-map.toml"}))
    assert peak_sideslip_deg(signals["beta"]) < 10


def test_a_map_of_diamonds_is_used(stored):
    runs = [{}, {"controller.diamonds.file": str(stored / "diamonds.toml")}]
    usual, mapped = (simulate(resolve("lane-change-challenging", "saloon", keys))["stability_weight"] for keys in runs)
    assert np.abs(mapped - usual).max() > 0.05


def test_a_flashed_ecu_drives_todays_car_and_takes_firmware_built_with_its_port(stored, tmp_path):
    run, bus = resolve("lane-change-challenging"), BenchBus(Ecu(None, stored / "ecu.flash"))
    assert peak_sideslip_deg(drive(run, bus.ecu.tick)) < 10
    write_firmware(resolve(run, None, {"duration": 0.1}), tmp_path / "new", board=stored / "board-template")
    assert lost_values(stored / "flash.toml", load_profile(stored / "flash.toml")) == []
    bus.ecu.power_cycle()
    flash(prepare_flash(tmp_path / "new/application.hex", load_profile(stored / "written/profile.toml")), bus)
    bus.ecu.power_cycle()
    assert peak_sideslip_deg(drive(run, bus.ecu.tick)) < 10
