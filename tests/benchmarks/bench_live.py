"""What the live page costs a run on the wall clock, and how fresh it is."""

import json
import statistics
import subprocess
import sys
import time

import can
import numpy as np

from tests.tools.live.live_run import Viewer, live, socket_of
from yawline.hil.recording.columns import ALL_COLUMNS

ROUNDS, SECONDS = 3, 6
INERTIAL, STEP = 0x110, 0.01
SCENARIO = "slalom", "--stage", "cosim", "--overwrite", "--set", "criteria=[]", "--set"
TWENTY = [list(ALL_COLUMNS[first : first + 4]) for first in range(1, 21, 4)]
NOTE_DRAWS = f"""
sessionStorage.setItem("plots", '{json.dumps(TWENTY)}');
window.draws = [];
new MutationObserver(() => draws.push([+document.body.dataset.time, Date.now() / 1000]))
  .observe(document, {{subtree: true, attributeFilter: ["data-time"]}});
"""


def timing_of(folder):
    return json.loads((folder / "summary.json").read_text())["timing"]


def plain(folder, seconds):
    command = sys.executable, "-m", "yawline.tools", "run", *SCENARIO, f"duration={seconds}", "--out", folder
    subprocess.run(command, capture_output=True)
    return timing_of(folder)


def test_the_page_open_on_twenty_signals(chromium, tmp_path, figure):
    rounds, ages = [], []
    for _ in range(ROUNDS):
        alone = plain(tmp_path, SECONDS)
        with live(tmp_path, *SCENARIO, f"duration={SECONDS}") as run:
            with socket_of(run.address):  # which lets it begin
                pass
            run.wait()
        unwatched = timing_of(tmp_path)
        with live(tmp_path, *SCENARIO, f"duration={SECONDS}") as run, chromium.new_page() as page:
            page.add_init_script(NOTE_DRAWS)
            page.goto(run.address)
            run.wait()
            assert page.locator("[data-signal]").count() == 20
            shown, drawn = np.array(page.evaluate("draws")).T
        rounds.append([timing["controller"]["exec_us"]["p50"] for timing in (alone, unwatched, timing_of(tmp_path))])
        sampled = np.array([f.timestamp for f in can.BLFReader(tmp_path / "bus.blf") if f.arbitration_id == INERTIAL])
        rows = np.arange(100, round(shown[-1] / STEP))
        ages += list(drawn[np.searchsorted(shown, (rows - 0.5) * STEP)] - sampled[rows])
    alone, unwatched, watched = map(statistics.median, zip(*rounds, strict=True))
    figure(
        "live page open: the controller's median tick", watched / unwatched, "x", at_most=1.1, note=f"{watched:.0f} us"
    )
    figure("  against a run without --live", watched / alone, "x", at_most=1.1, note=f"{alone:.0f} us")
    median, most = np.percentile(ages, [50, 99]) * 1e3
    figure("  from a sample to the page, p99", most, "ms", at_most=100, note=f"median {median:.0f} ms")


def test_a_stalled_browser(tmp_path, figure):
    """It goes on asking for every row that is kept, and reads nothing."""
    seconds = 40
    alone = plain(tmp_path, seconds)
    with live(tmp_path, *SCENARIO, f"duration={seconds}") as run, socket_of(run.address, max_queue=1) as link:
        page = Viewer(link, ALL_COLUMNS)
        page.until(lambda: page.latest["t"] > 5)
        for _ in range(200):
            page.send(do="pull", after=0, version=0, names=page.names)
        time.sleep(8)
        before = run.memory_info().rss
        time.sleep(20)
        growth = run.memory_info().rss - before
        run.wait()
    own, its_own = (sum(node["own_overruns"] for node in timing.values()) for timing in (timing_of(tmp_path), alone))
    missed, its_missed = (sum(node["overruns"] for node in timing.values()) for timing in (timing_of(tmp_path), alone))
    figure(
        "stalled browser: overruns of our own making",
        own,
        "ticks",
        at_most=its_own + 5,
        note=f"{its_own} without a page",
    )
    figure("  overruns in all", missed, "ticks", note=f"{its_missed} without a page")
    figure("  growth in 20 s", growth / 1e6, "MB", at_most=5, note="the minute of rows that it keeps is still filling")
