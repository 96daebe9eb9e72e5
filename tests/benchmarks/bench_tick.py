"""The whole controller tick, from frames in to frames out, on the frames of a recorded run."""

import time

import numba
import numpy as np
import pytest

from tests.benchmarks.host_speed import at_full_speed
from yawline.controller.tick import ControllerState
from yawline.dbc.frames import Mailbox
from yawline.hil.export import record_inboxes
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import calibration_of
from yawline.hil.setup.controller_core import block_addresses
from yawline.numerics.addresses import call
from yawline.numerics.record import address_of, bytes_of

ROUNDS = 25


@numba.njit
def run_ticks(calls):
    """Each row holds the addresses of a block and of its four records."""
    for row in calls:
        call(row[0], row[1], row[2], row[3], row[4])


class Replay:
    def __init__(self, scenario, vehicle, law):
        run = resolve(scenario, vehicle, {"controller.law": law})
        self.inboxes = record_inboxes(run)
        self.counts = [int(inbox.count) for inbox in self.inboxes]
        self.outboxes = [Mailbox() for _ in self.inboxes]
        self.calibration, self.state = calibration_of(run), ControllerState()
        blocks = block_addresses(None, run.controller).values()
        self.calls = np.array(
            [
                [(block, *map(address_of, (self.calibration, self.state, inbox, outbox))) for block in blocks]
                for inbox, outbox in zip(self.inboxes, self.outboxes, strict=True)
            ]
        )

    def microseconds(self, pieces):
        """The time that each of so many equal pieces of the run takes, over several rounds."""
        taken = []
        for _ in range(ROUNDS + 1):
            bytes_of(self.state).fill(0)
            for inbox, count, outbox in zip(self.inboxes, self.counts, self.outboxes, strict=True):
                inbox.count, outbox.count = count, 0
            for calls in self.calls.reshape(pieces, -1, 5):
                start = time.perf_counter_ns()
                run_ticks(calls)
                taken.append(time.perf_counter_ns() - start)
        assert self.state.supervisor.acting
        return np.array(taken[pieces:]) / 1e3


@pytest.mark.parametrize(("law", "limit"), [("pi", 5), ("lqr", None), ("smc", None), ("mpc", None)])
def test_the_mean_tick(law, limit, figure):
    replay = Replay("lane-change-challenging", "simrod", law)
    taken = at_full_speed(lambda: replay.microseconds(1))
    figure(f"controller tick, {law}, mean", np.median(taken) / len(replay.calls), "us", at_most=limit)


def test_the_mpc_tick_in_a_slide(figure):
    replay = Replay("sine-with-dwell", "saloon", "mpc")
    taken = replay.microseconds(len(replay.calls))
    figure("controller tick, mpc, p99", np.percentile(taken, 99), "us", at_most=50, note="with the call from Python")
