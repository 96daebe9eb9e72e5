"""Whatever is killed, and however the work is spread, the files equal those of an undisturbed campaign."""

import multiprocessing
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from tests.hil.campaign.campaigns import campaign_in, contents
from yawline.hil.campaign.file import load_campaign
from yawline.hil.campaign.folder import read_results
from yawline.hil.campaign.run import run_campaign
from yawline.hil.campaign.workers import map_locally
from yawline.numerics.errors import InputError, RunError

SAMPLES = 40


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    random = {"road.mu": {"min": 0.3, "max": 1.0}, "vehicle": ["simrod", "solar"]}
    criteria = [{"metric": "peak_ay", "max": 3.0}]
    return campaign_in(
        tmp_path_factory.mktemp("file"), samples=SAMPLES, random=random, criteria=criteria, keep="failed"
    )


@pytest.fixture(scope="module")
def undisturbed(campaign, tmp_path_factory):
    finished = run_campaign(campaign, tmp_path_factory.mktemp("undisturbed"), jobs=1)
    assert 0 < finished.summary["failed"] < SAMPLES
    return everything(finished.folder)


def everything(folder):
    return contents(folder) | {str(path.relative_to(folder)): path.read_bytes() for path in folder.glob("runs/*/*")}


def at(count, act):
    """A progress listener that acts when so many cases are done."""
    return lambda _folder, done, *_: done == count and act()


def interrupt():
    raise KeyboardInterrupt


def kill_midway(campaign, out, *options):
    """Start the command, kill it once it has some results, and return them."""
    command = [sys.executable, "-m", "yawline.tools", "campaign", campaign.source, "--out", out, *options]
    with subprocess.Popen(command) as process:
        while not (out / "results.jsonl").exists() or len(read_results(out)) < 6:
            assert process.poll() is None
            time.sleep(0.005)
        workers = psutil.Process(process.pid).children()
        process.kill()
    deadline = time.monotonic() + 60
    while any(map(is_alive, workers)):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    assert not (out / "summary.json").exists()
    return read_results(out)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def resume(campaign, out, finished_before, **options):
    counts = []
    run_campaign(campaign, out, progress=lambda _folder, done, *_: counts.append(done), **options)
    assert counts == list(range(finished_before, SAMPLES + 1))


def test_a_killed_worker_loses_nothing(campaign, undisturbed, tmp_path):
    others = set(multiprocessing.active_children())
    run_campaign(
        campaign,
        tmp_path,
        jobs=2,
        progress=at(8, lambda: (set(multiprocessing.active_children()) - others).pop().kill()),
    )
    assert everything(tmp_path) == undisturbed
    assert set(multiprocessing.active_children()) <= others


def test_a_task_that_kills_every_worker_ends_with_a_message():
    with pytest.raises(RunError, match="workers died on the same case"):
        list(map_locally(signal.raise_signal, [signal.SIGWINCH, signal.SIGKILL], 2))


def test_a_killed_campaign_leaves_no_worker_and_resumes(campaign, undisturbed, tmp_path):
    kept = kill_midway(campaign, tmp_path, "--jobs", "2")
    with (tmp_path / "results.jsonl").open("ab") as file:
        file.write(b'{"name": "40", "labels": {"road.m')
    resume(load_campaign(tmp_path), None, len(kept), jobs=1)
    assert everything(tmp_path) == undisturbed


def test_other_settings_cannot_resume_an_interrupted_campaign(campaign, tmp_path):
    with pytest.raises(RunError, match=r"Interrupted.*Resume with: yawline campaign"):
        run_campaign(campaign, tmp_path, jobs=1, progress=at(2, interrupt))
    with pytest.raises(InputError, match="other settings"):
        run_campaign(load_campaign(campaign.source, {"controller.law": "lqr"}), tmp_path)
    assert len(read_results(tmp_path)) == 2


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_named_and_loses_nothing(campaign, undisturbed, tmp_path):
    report = tmp_path / "report.html"
    with pytest.raises(RunError, match=r"No space left on device.*Free some disk space.*Resume with"):
        run_campaign(campaign, tmp_path, jobs=1, progress=at(1, lambda: report.symlink_to("/dev/full")))
    report.unlink()
    resume(campaign, tmp_path, SAMPLES)
    assert everything(tmp_path) == undisturbed


def test_dask_survives_a_killed_campaign_and_a_killed_worker(campaign, undisturbed, tmp_path):
    distributed = pytest.importorskip("distributed")
    out, loopback = tmp_path / "out", {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, local_directory=tmp_path, worker_dashboard_address="127.0.0.1:0", **loopback
    ) as cluster:
        kept = kill_midway(campaign, out, "--scheduler", cluster.scheduler_address)
        worker = psutil.Process(cluster.workers[0].pid)
        run_campaign(campaign, out, scheduler=cluster.scheduler_address, progress=at(len(kept) + 2, worker.kill))
        assert not is_alive(worker)
    assert everything(out) == undisturbed
