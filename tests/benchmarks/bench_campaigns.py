import json
import os
import time

import pytest

FULL_SIZE = 10_000


def timed(yawline, *arguments):
    start = time.perf_counter()
    done = yawline("campaign", *arguments, "--jobs", 2, "--out", "out", "--overwrite", timeout=3600)
    assert done.returncode in (0, 1), done.stderr
    return time.perf_counter() - start


def test_the_esc_series(yawline, figure):
    timed(yawline, "robustness", "--samples", 1)
    for vehicle in ("simrod", "saloon"):
        seconds = min(timed(yawline, "fmvss126", "--vehicle", vehicle) for _ in range(2))
        figure(f"campaign fmvss126, {vehicle}, whole command, warm", seconds, "s", at_most=10)


def test_robustness(yawline, figure, tmp_path):
    """The whole campaign, unless YAWLINE_BENCH_SAMPLES asks for a part, whose time is then scaled up."""
    samples = int(os.environ.get("YAWLINE_BENCH_SAMPLES", FULL_SIZE))
    seconds = timed(yawline, "robustness", "--samples", samples) * FULL_SIZE / samples
    note = "" if samples == FULL_SIZE else f"scaled from {samples} runs"
    figure("campaign robustness, 10,000 runs on two workers", seconds, "s", at_most=600, note=note)
    failed = json.loads((tmp_path / "out" / "summary.json").read_text())["failed"]
    figure(f"campaign robustness, cases failed of {samples}", failed, "", at_most=0)


def test_everyday(yawline, figure, tmp_path):
    samples = int(os.environ.get("YAWLINE_BENCH_SAMPLES", FULL_SIZE))
    timed(yawline, "everyday", "--samples", samples)
    criteria = json.loads((tmp_path / "out" / "summary.json").read_text())["criteria"]
    for entry, limit in zip(criteria, (0.0, 0.5, 1.0), strict=True):
        figure(f"campaign everyday, of {samples}: {entry['name']}", 100 * entry["failed"] / samples, "%", at_most=limit)


@pytest.mark.parametrize("name", ["faults", "rollover"])
def test_no_case_fails(yawline, figure, tmp_path, name):
    timed(yawline, name)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    figure(f"campaign {name}, cases failed of {summary['cases']}", summary["failed"], "", at_most=0)
