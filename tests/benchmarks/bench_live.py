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

ROUNDS, SECONDS = 5, 5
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


def with_a_page(folder, stalls):
    """The growth in MB, and the overruns. A page that stalls goes on asking for every row, and reads nothing."""
    with live(folder, *SCENARIO, "duration=30") as run, socket_of(run.address, max_queue=1) as link:
        page = Viewer(link, ALL_COLUMNS)
        page.until(lambda: page.latest["t"] > 4)
        for _ in range(500 * stalls):
            page.send(do="pull", after=0, version=0, names=page.names)
        time.sleep(3)
        before = run.memory_info().rss
        time.sleep(20)
        growth = run.memory_info().rss - before
        run.wait()
    return growth / 1e6, *(
        sum(node[key] for node in timing_of(folder).values()) for key in ("own_overruns", "overruns")
    )


def test_a_stalled_browser(tmp_path, figure):
    usual, (growth, own, missed) = with_a_page(tmp_path, False), with_a_page(tmp_path, True)
    figure("stalled browser: further overruns of our own making", own - usual[1], "ticks", at_most=0)
    figure("  overruns in all", missed, "ticks", note=f"{usual[2]} with a page that asks for nothing")
    figure(
        "  further growth in 20 s", growth - usual[0], "MB", at_most=1, note=f"the buffers fill by {usual[0]:.1f} MB"
    )
