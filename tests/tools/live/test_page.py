"""The live page in Chromium. The run is in lockstep, so a stalled host changes no result."""

import json

import numpy as np

from tests.tools.live.live_run import PATIENCE, live
from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve
from yawline.hil.signals_file import read_signals

NAME = "<img src=x onerror=alert(1)> & 車"


def test_a_session_at_the_page_is_stored_and_can_be_repeated(chromium, tmp_path):
    with live(tmp_path / "out", "--lockstep", "--set", f"name={json.dumps(NAME)}") as run:
        page, problems = chromium.new_page(viewport={"width": 1366, "height": 768}), []
        page.set_default_timeout(PATIENCE * 1000)
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda request: request.url == run.address or problems.append(request.url))

        def until(condition):
            page.evaluate(f"async () => {{ while (!({condition})) await new Promise(requestAnimationFrame); }}")

        def enter(selector, value):
            page.fill(selector, str(value))
            page.press(selector, "Enter")

        def picture():
            return page.evaluate("document.querySelector('.uplot canvas').toDataURL()")

        page.goto(run.address)
        page.wait_for_selector("#mode.active")
        assert (page.inner_text("#title"), page.locator("img").count()) == (NAME, 0)
        before = picture()
        page.keyboard.down("ArrowLeft")
        until("rows.steer_wheel.at(-1) > 0.78 && rows.yaw_rate_ref.at(-1) > 0.1")
        page.wait_for_selector("[data-signal=steer_wheel]:has-text('45')")
        assert picture() != before
        page.keyboard.up("ArrowLeft")

        enter("[name='pi.gain']", 500)
        page.wait_for_selector("#notice:has-text('Give 0.01 to 100')")
        enter("[name='reference.agility']", 0.6)
        page.wait_for_selector(".changed:has-text('reference.agility')")
        enter("#mu", 0.3)
        page.keyboard.down("ArrowLeft")
        until("rows.steer_wheel.at(-1) > 0.78 && facts.mu === 0.3")
        left_at = page.evaluate("rows.t.at(-1)")
        until(f"rows.t.at(-1) > {left_at} + 1.5")

        page.reload()
        page.keyboard.up("ArrowLeft")
        until(f"rows.t?.[0] === 0 && rows.t.at(-1) > {left_at} && rows.steer_wheel?.at(-1) === 0")
        assert page.input_value("[name='reference.agility']") == "0.6"
        assert {"reference.agility = 0.6", "mu = 0.3"} <= {text for _, text in page.evaluate("facts.marks")}

        page.evaluate("navigator.getGamepads = () => [{axes: [0.4], buttons: []}]; null")
        until("rows.steer_wheel.at(-1) < -0.31")
        page.fill("#size", "1")
        page.click("#inject")
        page.wait_for_selector("#reasons:has-text('yaw-rate sensor')")
        page.click("#faults button")
        until("rows.faults.at(-1) === 0")
        page.click("#stop")
        page.wait_for_selector("#ended:has-text('report.html')")
        assert run.wait(PATIENCE) in (0, 1)  # with its gyro spoilt, the car may spin
        assert not problems

    stored, signals = resolve(tmp_path / "out/run.toml"), read_signals(tmp_path / "out/signals.csv")
    assert np.allclose(simulate(stored)["yaw_rate"], signals["yaw_rate"], rtol=1e-6, atol=1e-9)
    assert abs(simulate(stored.untuned())["yaw_rate"] - signals["yaw_rate"]).max() > 0.01
    assert "tune.reference.agility = 0.6" in (tmp_path / "out/report.html").read_text("utf-8")
    saved = resolve("lane-change-mild", tmp_path / "out/tuned.toml").controller
    assert (saved.reference.agility, saved.pi.gain) == (0.6, 1.0)
