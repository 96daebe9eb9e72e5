import csv
import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from tests.hil.campaign.campaigns import SHORT, campaign_in
from yawline.hil.campaign.file import load_campaign
from yawline.hil.campaign.folder import read_results
from yawline.hil.campaign.measures import take_measures
from yawline.hil.campaign.run import plan_of, redraw, rerun_case, run_campaign
from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve
from yawline.hil.setup.built_ins import built_in_file
from yawline.hil.signals_file import read_signals
from yawline.numerics.errors import InputError
from yawline.tools.campaign_display import campaign_lines

STEER = "driver.steering.amplitude_deg"
GENTLE = [{"metric": "peak_ay", "max": 3.0}]


def test_failures_come_first_and_reach_every_file(tmp_path):
    campaign = campaign_in(tmp_path, matrix={STEER: [10, 90, 20, 60]}, criteria=GENTLE, rank="peak_ay", keep="failed")
    finished = run_campaign(campaign, tmp_path / "out", jobs=1)
    out, summary = finished.folder, finished.summary
    assert not finished.passed
    assert [case["name"] for case in summary["worst"]] == ["2", "4", "3", "1"]
    assert summary["criteria"][0]["value"] == read_results(out)["2"]["metrics"]["peak_ay"]
    assert sorted(path.name for path in (out / "runs").iterdir()) == ["2", "4"]
    suite = ElementTree.parse(out / "junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("4", "2")
    assert [test.find("failure") is None for test in suite] == [True, False, True, False]
    with (out / "results.csv").open() as file:
        assert [row["verdict"] for row in csv.DictReader(file)] == ["pass", "fail", "pass", "fail"]
    report = (out / "report.html").read_bytes()
    assert redraw(out).read_bytes() == report


def test_a_case_is_run_again_from_the_folder_alone(tmp_path):
    # Tables before plain lists: an order that a TOML writer would not keep.
    (tmp_path / "trial.toml").write_text(
        "samples = 2\nrandom.road.mu = { min = 0.3, max = 1.0 }\n[matrix]\n"
        "scenario = [{ duration = 0.3, start.speed = 9.0 }, { duration = 0.4, start.speed = 20.0 }]\n"
        "vehicle = ['simrod', 'solar']\n"
    )
    out = run_campaign(load_campaign(tmp_path / "trial.toml"), tmp_path / "out", jobs=1).folder
    (tmp_path / "trial.toml").unlink()
    again = rerun_case(load_campaign(out), "4", tmp_path / "again")
    assert again.summary["metrics"] == read_results(out)["4"]["metrics"]
    assert np.array_equal(
        simulate(resolve(again.folder / "run.toml"))["x"], read_signals(again.folder / "signals.csv")["x"]
    )
    assert (again.folder / "report.html").exists()
    with pytest.raises(InputError, match="no such case"):
        rerun_case(load_campaign(out), "9", tmp_path / "none")


def test_results_are_replaced_only_when_asked_and_other_files_never(tmp_path):
    out = tmp_path / "out"
    run_campaign(campaign_in(tmp_path, samples=2, keep="all"), out, jobs=1)
    (out / "runs" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="finished campaign"):
        run_campaign(campaign_in(tmp_path), out)
    assert run_campaign(campaign_in(tmp_path), out, overwrite=True).summary["cases"] == 1
    assert [path.name for path in (out / "runs").iterdir()] == ["notes.txt"]
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match="would replace"):
        run_campaign(campaign_in(tmp_path), tmp_path, overwrite=True)


def test_a_case_that_cannot_run_is_an_error_and_the_others_still_run(tmp_path):
    campaign = campaign_in(tmp_path, matrix={"vehicle": ["solar", "simrod"]}, set={"payload.case": "empty"})
    with pytest.raises(InputError, match=r"1 of 2 cases could not be run.*Case 2: .*empty"):
        run_campaign(campaign, tmp_path / "out", jobs=1)
    assert ElementTree.parse(tmp_path / "out" / "junit.xml").getroot().get("errors") == "1"
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["verdict"] == "fail"


def test_faults_are_listed_with_detection_reaction_and_path(tmp_path):
    faults = [
        {"part": "bus", "kind": "silent", "start": 0.7, "criteria": [{"metric": "shutdown_ms", "max": 100}]},
        {"part": "actuator", "kind": "stuck", "target": "brake_fl", "value": [0.0, 600.0], "start": 0.7},
    ]
    straight = {"duration": 2.0, "start": {"speed": 20.0}}
    finished = run_campaign(campaign_in(tmp_path, scenario=straight, faults=faults), tmp_path / "out", jobs=1)
    silent, idle, dragging = finished.summary["faults"]
    assert 0 < silent["detection_ms"] <= silent["shutdown_ms"] <= 100
    assert "timeout" in silent["reasons"]
    assert (idle["detected"], idle["detection_ms"]) == (0, None)
    hit = {"faults": [faults[1] | {"value": 600.0}]}
    free, faulty = (simulate(resolve(straight, None, overrides))[170] for overrides in ({}, hit))
    distance = math.hypot(free["x"] - faulty["x"], free["y"] - faulty["y"])
    assert dragging["path_deviation"] == pytest.approx(distance)
    assert distance > 0.1
    alarms = [result["metrics"]["alarm_time"] for result in read_results(finished.folder).values()]
    assert alarms[:2] == [pytest.approx(1.3 - silent["detection_ms"] / 1e3, abs=0.015), 0.0]
    report = (finished.folder / "report.html").read_text(encoding="utf-8")
    undetected = report.partition("<h2>Faults not detected")[2].partition("</section>")[0]
    assert idle["fault"] in undetected
    assert "silent" not in undetected


def test_a_spin_is_avoidable_only_if_the_uncontrolled_car_stays_stable():
    spinning = simulate(resolve("lane-change-challenging", None, {"controller.law": "off"}))
    for scenario, avoidable in (("lane-change-mild", 1.0), ("lane-change-challenging", 0.0)):
        assert take_measures(["avoidable_spin"], resolve(scenario), spinning) == {"avoidable_spin": avoidable}


def test_the_measures_of_a_case_share_one_twin(monkeypatch):
    run = resolve("brake-in-a-turn")
    signals = simulate(run).copy()
    signals["beta"][-1], signals["vx"][-1], signals["roll"][-1] = 1.0, 20.0, 1.5
    twins = []
    monkeypatch.setattr("yawline.hil.campaign.measures.simulate", lambda run: twins.append(run) or simulate(run))
    found = take_measures(["avoidable_spin", "avoidable_tip", "braking_lost_ms", "sideslip_added_deg"], run, signals)
    assert found["avoidable_spin"] == found["avoidable_tip"] == 1.0
    assert found["sideslip_added_deg"] > 5.0
    assert len(twins) == 1


def test_a_fault_or_a_criterion_that_is_for_some_cases_finds_them_or_is_refused(tmp_path):
    (tmp_path / "car.toml").write_text(built_in_file("van").read_text())
    fault = {"part": "bus", "kind": "silent", "target": "BrakeRelease", "needs": "vehicle.brakes.release"}
    campaign = campaign_in(tmp_path, matrix={"vehicle": ["simrod", "car.toml"]}, faults=[fault])
    assert [case.labels["vehicle"] for case in plan_of(campaign)[0]] == ["car"]
    series = campaign_in(tmp_path, scenario="fmvss126", matrix={"vehicle": ["simrod", "van"]}, faults=[fault])
    assert {case.labels["vehicle"] for case in plan_of(series)[0]} == {"van"}
    with pytest.raises(InputError, match="`needs` is true in no case"):
        run_campaign(campaign_in(tmp_path, vehicle="simrod", faults=[fault]), tmp_path / "none")
    with pytest.raises(InputError, match=r"Did you mean 'vehicle\.brakes\.release'"):
        plan_of(campaign_in(tmp_path, faults=[fault | {"needs": "brakes.release"}]))

    file, text = tmp_path / "some.toml", 'matrix.scenario = ["step-steer"]\n[[criteria]]\nmetric = "spun"\nmax = 0\n'
    file.write_text(text + 'scenarios = ["step-stear"]')
    with pytest.raises(InputError, match=r"none is called 'step-stear'.*step-steer"):
        run_campaign(load_campaign(file), tmp_path / "none")
    file.write_text(text.replace("step-steer", "fmvss126") + 'scenarios = ["fmvss126"]\nname = "mine"')
    summary = rerun_case(load_campaign(file), "left-270.00", tmp_path / "esc").summary
    assert "mine" in [entry["name"] for entry in summary["criteria"]]


def test_the_esc_series_follows_the_rule_and_fails_a_car_that_spins(tmp_path):
    campaign = load_campaign("fmvss126", {"controller.law": "off", "model": "single-track"})
    finished = run_campaign(campaign, tmp_path, jobs=1)
    results, (series,) = read_results(tmp_path).values(), finished.summary["series"]
    reference = series["reference_deg"]
    # The linear car's steady angle for 0.3 g. The ramp's lag adds a little.
    gradient = 860 / 2.335 * (1.164 / 37816 - 1.171 / 52140)
    assert 1 < reference / (18 * math.degrees(2.942 * (2.335 / (80 / 3.6) ** 2 + gradient))) < 1.15
    for side in ("left", "right"):
        runs = [result for result in results if result["series"]["side"] == side]
        amplitudes = np.array([run["series"]["amplitude_deg"] for run in runs])
        assert amplitudes == pytest.approx([*np.arange(1.5 * reference, 270, 0.5 * reference), 270])
        assert [len(run["criteria"]) for run in runs] == [2] * 7 + [3] * (len(runs) - 7)
        assert runs[0]["passed"]
        signals = read_signals(tmp_path / "runs" / runs[8]["name"] / "signals.csv")
        t, steer = signals["t"], np.degrees(signals["steer_wheel"]) * (1 if side == "left" else -1)
        assert (steer.max(), signals["vx"][200]) == pytest.approx((amplitudes[8], 80 / 3.6), rel=0.01)
        assert not signals["throttle"][t > 2.05].any()
        moved = cumulative_trapezoid(cumulative_trapezoid(signals["ay"], t, initial=0), t, initial=0)
        expected = abs(np.interp(t[np.argmax(steer > 5)] + 1.07, t, moved))
        assert runs[8]["metrics"]["lateral_displacement"] == pytest.approx(expected, rel=0.03)
    assert not finished.passed
    assert len(list(tmp_path.glob("runs/*/signals.csv"))) == len(results)


def test_a_comparison_does_not_judge_its_baseline(tmp_path):
    matrix = {"controller.law": ["off", "pi"], "road.mu": [1.0, 0.9]}
    campaign = campaign_in(tmp_path, scenario="lane-change-challenging", matrix=matrix, compare="controller.law")
    finished = run_campaign(campaign, tmp_path / "out", jobs=1)
    off, pi = finished.summary["comparison"]
    errors = [result["metrics"]["rms_yaw_rate_error"] for result in read_results(finished.folder).values()]
    assert finished.passed
    assert (off["spins"], off["passed"], pi["spins"], pi["passed"]) == (2, 0, 0, 2)
    assert pi["yaw_rate_error_change"] == pytest.approx(50 * (errors[2] / errors[0] + errors[3] / errors[1] - 2))
    assert (finished.folder / "report.html").read_text(encoding="utf-8").count("<figcaption>") == 8


def test_names_stay_text_in_html_xml_csv_and_the_terminal(tmp_path, open_report):
    name = '=1+1,"<b id=made>&amp;</script>]]>\x1b[2J\n{{7*7}}'
    campaign = campaign_in(
        tmp_path,
        name=name,
        description=name,
        scenario=SHORT | {"name": name},
        matrix={"vehicle_name": [name, "@b"]},
        compare="vehicle_name",
        criteria=[{"name": name, "metric": "peak_ay", "max": 0.0}],
    )
    finished = run_campaign(campaign, tmp_path / "out", jobs=1)
    for report in (finished.folder, rerun_case(campaign, "1", tmp_path / "one").folder):
        page = open_report(report / "report.html")
        assert "<b id=made>&amp;</script>]]>" in page.locator("h1").inner_text()
        assert page.locator("#made").count() == 0
    assert ElementTree.parse(finished.folder / "junit.xml").getroot().get("name") == name.replace("\x1b", "\ufffd")
    with (finished.folder / "results.csv").open(newline="", encoding="utf-8") as file:
        assert [row["vehicle_name"] for row in csv.DictReader(file)] == [f"'{name}", "'@b"]
    assert all(line.isprintable() for line in campaign_lines(finished))


@pytest.mark.parametrize(("share", "verdict"), [(0.25, "pass"), (0.2, "fail")])
def test_a_criterion_may_be_missed_by_a_share_of_the_cases(share, verdict, tmp_path):
    criteria = [{"name": "slow", "signal": "vx", "max": 25.0, "may_fail": share}]
    campaign = campaign_in(tmp_path, matrix={"start.speed": [10.0, 15.0, 20.0, 30.0]}, criteria=criteria)
    summary = run_campaign(campaign, tmp_path / "out", jobs=1).summary
    assert (summary["verdict"], summary["criteria"][0]["failed"]) == (verdict, 1)
    assert ("<failure" in (tmp_path / "out/junit.xml").read_text()) == (verdict == "fail")
