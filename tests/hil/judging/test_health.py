"""Runs that must fail, on a simulated clock. What happens to the ECU's frames is undeclared, as a real flaw is."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest

from yawline.dbc.link import Post
from yawline.hil.campaign.file import load_campaign
from yawline.hil.campaign.run import run_campaign
from yawline.hil.judging.health import Rig
from yawline.hil.offline import simulate
from yawline.hil.recording.columns import ROW
from yawline.hil.results.run_summary import summarise
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import calibration_of, plant_side_of
from yawline.hil.setup.controller_core import Core
from yawline.hil.stages.stage import Findings
from yawline.numerics.errors import InputError
from yawline.numerics.kernel import bind_address
from yawline.numerics.record import bytes_of

STRAIGHT = {"duration": 4.0, "start": {"speed": 20.0}, "criteria": [{"metric": "peak_beta_deg", "max": 5.0}]}
SPIN = {
    "duration": 4.0,
    "vehicle": "saloon",
    "start": {"speed": 30.0},
    "road": {"mu": 0.3},
    "controller": {"law": "off"},
}
SPIN["driver"] = {"steering": {"kind": "step", "start": 0.5, "amplitude_deg": 60.0}}
TALL = {"vehicle.body.cg_height": 1.2, "driver.steering.amplitude_deg": 200.0, "road.mu": 1.0}
STATUS, MOTOR_REQUEST = 0x130, 0x101


def tampered(run, answers=lambda t, frames: frames, samples=lambda t, frames: frames):
    side, core = plant_side_of(run), Core(None, None, run.controller, calibration_of(run))
    (plant,), outward, inward = (
        [bind_address(address, *records) for address, records in calls]
        for calls in ([side.plant_call()], side.outward_calls(), side.inward_calls())
    )

    def carry(change, source, target):
        for frame in change(side.state.log.t, [frame for _, frame in Post(source).take()]):
            Post(target).add(frame)

    rows = bytearray()
    for _ in range(run.periods):
        for call in (plant, *outward):
            call()
        carry(samples, side.to_controller, core.inbox)
        for block in core.blocks.values():
            block()
        carry(answers, core.outbox, side.from_controller)
        rows += b"".join(bytes_of(log).tobytes() for log in (side.state.log, core.state.log, side.link.log))
        for call in (*[plant] * (side.setup.period - 1), *inward):
            call()
    return np.frombuffer(rows, ROW)


def failed(run, signals, rig=None):
    summary = summarise(run, signals, [], findings=rig and Findings(rig=rig))
    messages = {check["name"]: check["message"] for check in summary["health"] if not check["passed"]}
    assert summary["verdict"] == "fail" or not messages or set(messages) <= set(run.waive)
    return messages


def gone(start, end=np.inf):
    return lambda t, frames: [] if start <= t < end else frames


def spoilt(t, frames):
    for frame in frames:
        frame.data[0] ^= 1
    return frames


def stuck():
    first = []
    return lambda t, frames: first.extend(frames if not first else ()) or first


def only(*kept):
    return lambda t, frames: [frame for frame in frames if frame.arbitration_id in kept]


@pytest.mark.parametrize(
    ("answers", "name", "cause"),
    [
        (gone(1.0), "answering", "stopped answering at 1.00 s, for 2.99 s, to the end"),
        (gone(2.0, 2.5), "answering", "stopped answering at 2.00 s, for 0.5"),
        (gone(0.0, 2.0), "answering", "stopped answering at 0.00 s"),
        (lambda t, frames: frames if round(t * 100) % 7 == 0 else [], "answering", "too old to use"),
        (lambda t, frames: frames if t < 2 else only(STATUS)(t, frames), "answering", "stopped answering at 2.00 s"),
        (only(STATUS), "answering", "no good request ever came"),
        (spoilt, "frames", "1596 of the controller's frames had a bad CRC"),
        (stuck(), "frames", "wrong counter"),
    ],
)
def test_a_flawed_ecu_fails_though_the_car_needed_no_help(answers, name, cause):
    run = resolve(STRAIGHT)
    assert cause in failed(run, tampered(run, answers))[name]


@pytest.mark.parametrize("answers", [gone(9.0), gone(0.0, 0.4), gone(2.0, 2.05), only(MOTOR_REQUEST)])
def test_a_healthy_ecu_may_join_late_hiccup_and_send_only_some_messages(answers):
    run = resolve(STRAIGHT)
    assert failed(run, tampered(run, answers)) == {}


def test_a_controller_that_is_off_needs_a_declared_fault():
    run = resolve(STRAIGHT)
    assert (
        "no declared fault explains it (reasons: timeout" in failed(run, tampered(run, samples=gone(2, 2.2)))["active"]
    )
    assert "off for 75% of the run" in failed(run, tampered(run, samples=gone(0.0)))["active"]
    for fault in (
        {"part": "bus", "kind": "silent"},
        {"part": "bus", "kind": "corrupt"},
        {"part": "controller", "kind": "restart"},
    ):
        declared = resolve(STRAIGHT | {"faults": [fault | {"start": 2.0, "duration": 0.5}]})
        assert (simulate(declared)["mode"][200:] != 1).any()
        assert failed(declared, simulate(declared)) == {}


def test_a_declared_fault_explains_nothing_else():
    early = resolve(STRAIGHT | {"faults": [{"part": "bus", "kind": "silent", "start": 0.5, "duration": 0.1}]})
    assert set(failed(early, tampered(early, gone(3.0), gone(3.0)))) == {"answering", "active"}
    lasting = resolve(STRAIGHT | {"faults": [{"part": "bus", "kind": "loss", "value": 0.01}]})
    assert "answering" in failed(lasting, tampered(lasting, gone(1.0)))


def test_a_car_on_its_side_fails_unless_that_is_waived():
    table = SPIN | {"criteria": [{"metric": "peak_ay", "max": 50.0}]}
    run = resolve(table, None, TALL)
    assert "tipped over at" in failed(run, simulate(run))["upright"]
    assert summarise(resolve(table | {"waive": ["upright"]}, None, TALL), simulate(run), [])["verdict"] == "pass"
    with pytest.raises(InputError, match=r"waive.0.*'upright'"):
        resolve(table | {"waive": ["uprite"]})


def test_a_number_that_is_not_finite_is_named():
    run = resolve(STRAIGHT)
    signals = simulate(run)
    signals["mu_est"][250:] = np.nan
    assert failed(run, signals) == {"finite": "mu_est was not a finite number at 2.50 s"}


def test_without_criteria_a_spin_fails_and_the_run_says_what_it_was_held_to(yawline, tmp_path):
    (tmp_path / "spin.toml").write_text("\n".join(f"{key} = {toml(value)}" for key, value in SPIN.items()))
    done = yawline("run", "spin.toml", "--junit", "spin.xml", "--out", "out")
    assert done.returncode == 1
    assert "With no criteria of its own" in done.stdout
    assert "FAILED spin: the car spun" in done.stdout
    assert "the car spun" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "the car spun" in ElementTree.parse(tmp_path / "spin.xml").find(".//failure").get("message")
    (tmp_path / "many.toml").write_text('scenario = "spin.toml"\n[matrix]\n"start.speed" = [5.0, 30.0]')
    summary = run_campaign(load_campaign(tmp_path / "many.toml"), tmp_path / "many", jobs=1).summary
    assert (summary["failed"], summary["worst"][0]["why"][:12]) == (1, "the car spun")


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(entry)}" for key, entry in value.items()) + "}"
    return json.dumps(value)


def test_what_a_stall_of_the_host_caused_is_not_the_controllers():
    run = resolve(STRAIGHT)
    signals = tampered(run, gone(2.0, 2.2), gone(2.0, 2.2))
    assert set(failed(run, signals, Rig(on_the_clock=True))) == {"answering", "active"}
    busy = Rig(on_the_clock=True, stalls=[(200, 220)])
    assert failed(run, signals, busy) == {}
    strict = resolve(STRAIGHT, None, {"criteria.0.min": 1.0})
    assert "may be why it missed" in failed(strict, signals, busy)["rig"]
    assert summarise(strict, signals, [], findings=Findings(rig=busy))["rig_failed"]
    assert "the rig's or its host's" in failed(run, simulate(run), Rig(on_the_clock=True, slipped=2.0))["rig"]
    assert not summarise(run, tampered(run, gone(1.0)), [], findings=Findings(rig=busy))["rig_failed"]
    assert "answering" in failed(run, tampered(run, gone(1.0)), busy)


def test_timing_criteria_are_judged_where_there_is_timing_and_named_where_there_is_none():
    table = {"duration": 1.0, "criteria": [{"metric": "latency_max_ms", "max": 5.0}]}
    offline, live = resolve(table), resolve(table | {"stage": "cosim"})
    summary = summarise(offline, simulate(offline), [])
    assert (summary["criteria"], summary["not_judged"]) == ([], ["longest latency from a sample to its answer"])
    for latency, verdict in (({"p99": 1e3, "max": 4e3}, "pass"), ({"p99": 1e3, "max": 6e3}, "fail"), (None, "fail")):
        traffic = {"messages": [], "buses": []} | ({"latency_us": latency} if latency else {})
        assert summarise(live, simulate(live), [], findings=Findings({"traffic": traffic}))["verdict"] == verdict


@pytest.mark.parametrize(("median", "worst", "rigs"), [(1e3, 21e3, True), (32e3, 33e3, False), (1e3, 90e3, False)])
def test_a_late_answer_is_the_hosts_only_as_far_as_it_stalled(median, worst, rigs):
    run = resolve({"duration": 1.0, "stage": "cosim", "criteria": [{"metric": "latency_max_ms", "max": 5.0}]})
    traffic = {"messages": [], "buses": [], "latency_us": {"p50": median, "p99": median, "max": worst}}
    findings = Findings({"traffic": traffic}, rig=Rig(True, [(50, 53)], [0.03]))
    summary = summarise(run, simulate(run), [], findings=findings)
    assert (summary["verdict"], summary["rig_failed"]) == ("fail", rigs)
