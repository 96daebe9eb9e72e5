"""Frame sequences that begin as a real lane change, so that the controller is at work, and then go wrong."""

import dataclasses
import functools

import numpy as np
from hypothesis import strategies as st

from yawline.dbc.codec import Port, transmit
from yawline.dbc.frames import MAILBOX_FRAMES, Mailbox
from yawline.dbc.signals import Signal
from yawline.dbc.units import units_of
from yawline.hil.offline import Simulation
from yawline.hil.scenario import resolve
from yawline.hil.setup.assembly import bus_table
from yawline.numerics.record import copy_of

SENSORS = [signal for signal in Signal if signal < Signal.STEER]
PHASE_TICKS, PHASES = 60, 5
FIRST_TICK, LAST_START = 220, 450  # the steering begins at tick 300

NUMBERS = st.floats(-2, 2) | st.floats(-300, 300) | st.floats(allow_nan=False, allow_infinity=False)
INDEX = st.integers(0, MAILBOX_FRAMES - 1)


@dataclasses.dataclass
class Phase:
    ticks: int
    bent: dict  # signal: (gain, offset, noise), sent with a good counter and checksum
    frozen: bool  # the frames of the tick before come again
    lost: set
    flipped: list  # (frame, byte, mask)
    junk: list  # (identifier, payload)


def mostly(nothing, something):
    """Most faults switch the controller off, and several at once would hide each other."""
    return st.integers(0, 5).flatmap(lambda draw: something if draw == 5 else st.just(nothing))


BENDS = st.tuples(st.sampled_from([1.0, 1.2, 0.0, -1.0, 3.0]), st.just(0.0) | NUMBERS, mostly(0.0, NUMBERS))
PHASE = st.builds(
    Phase,
    ticks=st.integers(1, PHASE_TICKS),
    bent=st.dictionaries(st.sampled_from(SENSORS), BENDS, max_size=4),
    frozen=mostly(False, st.booleans()),
    lost=mostly(set(), st.sets(INDEX)),
    flipped=mostly([], st.lists(st.tuples(INDEX, st.integers(0, 63), st.integers(1, 255)))),
    junk=mostly([], st.lists(st.tuples(INDEX | st.integers(0, 2**29 - 1), st.binary(max_size=64)), max_size=40)),
)
SEQUENCES = st.tuples(
    st.sampled_from([LAST_START, 400, 360, 330, FIRST_TICK]), st.lists(PHASE, min_size=1, max_size=PHASES)
)


@functools.cache
def sensor_values(vehicle):
    simulation = Simulation(resolve("lane-change-challenging", vehicle))
    rows = []
    for _ in range(LAST_START + PHASES * PHASE_TICKS):
        simulation.advance(1)
        rows.append(np.array(simulation.controller.port.value))
    return rows


def car_bus(run):
    return bus_table(run, "plant", run.controller.step)


def inboxes_of(run, table, sequence):
    start, phases = sequence
    rows, noise = iter(sensor_values(run.vehicle_name)[FIRST_TICK:]), np.random.default_rng(0)
    port, inbox, inboxes = Port(), Mailbox(), []
    send, values = transmit.bind(table, port, inbox), port.value
    for phase in [Phase(start - FIRST_TICK, {}, False, set(), [], []), *phases]:
        for _ in range(phase.ticks):
            values[:] = next(rows)
            for signal, (gain, offset, size) in phase.bent.items():
                values[signal] = gain * float(values[signal]) + offset + size * float(noise.normal())
            if not phase.frozen:
                inbox.count = 0
                send()
            inboxes.append(damaged(inbox, phase, table))
    return inboxes


def damaged(inbox, phase, table):
    inbox = copy_of(inbox)
    if phase.lost or phase.flipped or phase.junk:
        frames = np.asarray(inbox.frames)
        kept = frames[[index for index in range(inbox.count) if index not in phase.lost]]
        frames[: len(kept)] = kept
        for index, byte, mask in phase.flipped:
            frames["payload"][index % max(len(kept), 1), byte % max(frames["length"][0], 1)] ^= mask
        junk = phase.junk[: MAILBOX_FRAMES - len(kept)]
        for index, (number, payload) in enumerate(junk, len(kept)):
            listed = number < table.message_count
            can_id, bus = (table.messages[number].can_id, table.messages[number].bus) if listed else (number, 0)
            frames[index] = (can_id, len(payload), bus, can_id > 0x7FF, len(payload) > 8, list(payload.ljust(64)))
        inbox.count = len(kept) + len(junk)
    return inbox


def write_float_dbc(folder):
    """Every sensor as a bare float64, so that any bit pattern reaches the controller: NaN and 1e308 too."""
    requests = [signal for signal in Signal if Signal.BRAKE_REQUEST_FL <= signal <= Signal.DRIVE_CUT]
    signals = [*SENSORS, *requests]
    lines = ['VERSION ""', "BU_: A"]
    for signal in signals:
        name = signal.name.lower()
        lines += [
            f"BO_ {signal + 1} M{signal:d}: 8 A",
            f' SG_ {name} : 0|64@1- (1,0) [0|0] "{next(iter(units_of(name)))}" A',
        ]
    lines += [f"SIG_VALTYPE_ {signal + 1} {signal.name.lower()} : 2;" for signal in signals]
    (folder / "floats.dbc").write_text("\n".join(lines) + "\n")
    return str(folder / "floats.dbc")
