import re
from pathlib import Path

import pytest
from scipy import stats

from tests.hil.campaign.campaigns import SHORT, campaign_in
from yawline.hil.bus.faulty_wire import BusFaultKind
from yawline.hil.campaign.cases import expand
from yawline.hil.campaign.file import load_campaign
from yawline.hil.campaign.run import run_campaign
from yawline.hil.setup.built_ins import built_in_file
from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import choice_name
from yawline.plant.hardware.actuators import ActuatorFailure
from yawline.plant.hardware.faults import SENSOR_TARGETS
from yawline.plant.hardware.sensors import SensorFailure

MU = {"road.mu": {"min": 0.2, "max": 1.1}}


def column(campaign, key):
    return [case.labels[key] for case in expand(campaign)]


def test_every_combination_gets_the_same_draws(tmp_path):
    matrix = {"vehicle": ["simrod", "saloon"], "controller": {"law": ["off", "pi", "lqr"]}}
    cases = expand(campaign_in(tmp_path, matrix=matrix, random=MU, samples=4))
    assert len({(c.labels["vehicle"], c.labels["controller.law"], c.labels["road.mu"]) for c in cases}) == 24
    assert len({(case.labels["road.mu"], case.values["seed"]) for case in cases}) == 4
    last = cases[-1].run("")
    assert (last.vehicle_name, last.controller.law.name, last.road.mu) == ("saloon", "LQR", cases[-1].labels["road.mu"])


def test_draws_follow_their_distributions_and_are_independent(tmp_path):
    normal = {"payload.mass": {"mean": 50, "sd": 40, "min": 0, "max": 150}}
    campaign = campaign_in(tmp_path, random=MU | normal | {"vehicle": ["simrod", "solar"]}, samples=2000)
    mu, mass = column(campaign, "road.mu"), column(campaign, "payload.mass")
    assert stats.kstest(mu, stats.uniform(0.2, 0.9).cdf).pvalue > 0.01
    assert stats.kstest(mass, stats.truncnorm(-1.25, 2.5, 50, 40).cdf).pvalue > 0.01
    assert stats.binomtest(column(campaign, "vehicle").count("solar"), 2000).pvalue > 0.01
    assert abs(stats.pearsonr(mu, mass).statistic) < 0.07


def test_fixing_a_key_or_drawing_fewer_changes_no_other_value_but_the_seed_does():
    many = column(load_campaign("robustness", samples=50), "road.mu")
    fixed = load_campaign("robustness", {"vehicle": "solar"}, samples=20)
    assert column(fixed, "road.mu") == many[:20]
    assert {case.values["vehicle"] for case in expand(fixed)} == {"solar"}
    assert column(load_campaign("robustness", samples=50, seed=2), "road.mu") != many


def test_choosing_a_law_in_a_comparison_keeps_the_baseline():
    assert load_campaign("compare", {"controller.law": "mpc"}).matrix["controller.law"] == ["off", "mpc"]


def test_files_are_found_from_the_campaign_file(tmp_path):
    (tmp_path / "my car.toml").write_bytes(built_in_file("solar").read_bytes())
    (case,) = expand(campaign_in(tmp_path, matrix={"vehicle": ["my car.toml"]}))
    assert case.labels == {"vehicle": "my car"}
    assert case.run("").vehicle.body.mass == 432


def test_the_faults_campaign_has_every_kind_of_fault_on_every_sensor():
    faults = [case.fault for case in expand(load_campaign("faults"))]
    found = {(fault["kind"], fault.get("target")) for fault in faults}
    sensors = set(SENSOR_TARGETS) - {"steer", "vx"}  # which only a signal map sends
    assert {(choice_name(kind), sensor) for kind in SensorFailure for sensor in sensors} <= found
    kinds = {*map(choice_name, [*BusFaultKind, *ActuatorFailure]), "overrun", "restart"}
    assert kinds <= {kind for kind, _ in found}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"sample": 3}, "sample: unknown key. Did you mean 'samples'?"),
        ({"matrix": {"road.mu": 0.3}}, "matrix.road.mu: is no list"),
        ({"matrix": {"road.mu": []}}, "matrix.road.mu: is no list"),
        ({"matrix": {"road.muu": [0.3]}}, "road.muu: unknown key. Did you mean 'mu'?"),
        ({"matrix": {"vehicle": ["simrod", "salon"]}}, "Did you mean 'saloon'?"),
        ({"matrix": {"road.mu": [0.3]}, "random": MU}, "more than one of"),
        ({"random": {"road.mu": {"min": 0.5, "max": 2.0001}}}, "road.mu: 2.0001 is not allowed"),
        ({"random": {"road.mu": {"min": 1, "max": 0.5}}}, "out of order"),
        ({"random": {"road.mu": {"min": 1}}}, "random.road.mu: max: missing"),
        ({"random": {"road.mu": {"uniform": [0.2, 1.0]}}}, "road.mu"),
        ({"set": 3}, "set: 3 is not allowed"),
        ({"set": {"stage": "cosim"}}, "a campaign runs offline"),
        ({"set": {"bus.bitrate": 10_000}}, "cannot carry"),
        ({"scenario": 3}, "is no scenario"),
        ({"criteria": [{"metric": "avoidable_spun", "max": 0}]}, "Did you mean 'avoidable_spin'?"),
        ({"criteria": [{"signal": "yawrate", "max": 0}]}, "Did you mean 'yaw_rate'?"),
        ({"faults": [{"part": "sensor", "kind": "flip", "target": ["ay", "ya_rate"]}]}, "Did you mean 'yaw_rate'?"),
        ({"faults": [{"part": "sensor", "kind": []}]}, "faults.0: a list is empty"),
        ({"compare": "controller.law"}, "no key of the matrix"),
        ({"matrix": {key: list(range(1000)) for key in "abcd"}}, "the limit is 100,000"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, table, message):
    with pytest.raises(InputError, match=f"trial.toml: .*{re.escape(message)}"):
        run_campaign(campaign_in(tmp_path, **{"scenario": SHORT} | table), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_manuals_examples_are_valid(tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "campaigns.md").read_text(encoding="utf-8")
    counts = []
    for example in re.findall(r"```toml\n(.*?)```", manual, re.DOTALL):
        (tmp_path / "example.toml").write_text(example)
        counts.append(len([case.run("") for case in expand(load_campaign(tmp_path / "example.toml"))]))
    assert counts == [20, 4, 1]
