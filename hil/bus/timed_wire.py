"""Wire time: frames take their bit time, and the lowest identifier that waits goes next.

The tick runs twice a controller period. The car queues its frames at the start of a period, and the controller half a
period later, as an ECU on its own clock might. Each gets what has arrived by its next turn.
"""

from yawline.dbc.frames import MAILBOX_FRAMES, Frame, Mailbox
from yawline.dbc.layout import MAX_MESSAGES
from yawline.hil.bus.faulty_wire import copy_frame
from yawline.hil.bus.frame_bits import frame_seconds
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record

MAX_QUEUES = 1024
MAX_RELEASES = 100_000
DEPTH = 8  # frames of one message that can wait
LATENCY_STEP = 1e-5  # s
LATENCY_STEPS = 20_000
LOAD_WINDOW = 0.1  # s
NONE = -1


@record
class Queue:
    """One message's frames that wait for the bus."""

    can_id: int = field("", "identifier")
    extended: bool = field("", "it has 29 bits")
    lane: int = field("", "its bus's place in `lanes`")
    kept: int = field("", "where its frames are in `frames`, in units of DEPTH; NONE for background traffic")
    side: int = field("", "0 from the car, 1 from the controller")
    head: int = field("", "the place of the oldest")
    waiting: int = field("", "frames")
    queued: Array[float] = field("s", "when each began to wait", shape=DEPTH)
    seconds: Array[float] = field("s", "how long each takes", shape=DEPTH)
    sampled: Array[float] = field("s", "when the sample that each answers was queued", shape=DEPTH)
    sent: int = field("", "frames that have arrived")
    dropped: int = field("", "frames that found the queue full")
    worst: float = field("s", "the longest from queuing to arrival")


@record
class Release:
    """A frame of the background traffic."""

    time: float = field("s", "when it is next queued")
    every: float = field("s", "and how often after that")
    seconds: float = field("s", "on the wire")
    queue: int = field("", "its message")


@record
class Lane:
    bus: int = field("", "its number")
    now: float = field("s", "when it is next free")
    carrying: int = field("", "the queue whose frame is on it, or NONE")
    busy: float = field("s", "on the wire so far")
    window: int = field("", "the present LOAD_WINDOW")
    window_busy: float = field("s", "on the wire in it")
    peak_busy: float = field("s", "the most in any of them")


@record
class WireTimeSetup:
    step: float = field("s", "the controller's period")
    bitrate: float = field("bit/s", "nominal")
    data_bitrate: float = field("bit/s", "of CAN FD data")
    queues: int = field("", "in use")
    lanes: int = field("", "in use; the background traffic is on the first")
    releases: int = field("", "in use")
    sample: int = field("", "the queue that latency counts from")
    answer: int = field("", "and the one that it counts to")


@record
class WireTime:
    turns: int = field("", "half periods so far")
    queues: Array[Queue] = field("", "most urgent first", shape=MAX_QUEUES)
    lanes: Array[Lane] = field("", "the buses", shape=MAX_MESSAGES)
    releases: Array[Release] = field("", "a heap, the earliest first", shape=MAX_RELEASES)
    frames: Array[Frame] = field("", "the nodes' that wait", shape=MAX_MESSAGES * DEPTH)
    arrived: Array[Mailbox] = field("", "by the side that sent them", shape=2)
    sampled: float = field("s", "when the newest sample that has arrived was queued")
    latencies: Array[int] = field("", "answers, by LATENCY_STEP", shape=LATENCY_STEPS)
    worst_latency: float = field("s", "the longest")


@kernel
def enqueue(queue: Queue, time: float, seconds: float, sampled: float) -> int:
    """Returns the frame's place, or NONE if there was no room."""
    if queue.waiting == DEPTH:
        queue.dropped += 1
        return NONE
    place = (queue.head + queue.waiting) % DEPTH
    queue.queued[place], queue.seconds[place], queue.sampled[place] = time, seconds, sampled
    queue.waiting += 1
    return place


@kernel
def release_first(setup: WireTimeSetup, wire: WireTime) -> None:
    heap = wire.releases
    time, every, seconds, queue = heap[0].time, heap[0].every, heap[0].seconds, heap[0].queue
    enqueue(wire.queues[queue], time, seconds, 0.0)
    place, child = 0, 1
    while child < setup.releases:
        if child + 1 < setup.releases and heap[child + 1].time < heap[child].time:
            child += 1
        if heap[child].time >= time + every:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place].time, heap[place].every, heap[place].seconds, heap[place].queue = time + every, every, seconds, queue


@kernel
def arrive(setup: WireTimeSetup, wire: WireTime, lane: Lane) -> None:
    queue = wire.queues[lane.carrying]
    place = queue.head
    queue.worst = max(queue.worst, lane.now - queue.queued[place])
    if queue.kept != NONE and wire.arrived[queue.side].count < MAILBOX_FRAMES:
        mailbox = wire.arrived[queue.side]
        copy_frame(wire.frames[queue.kept * DEPTH + place], mailbox.frames[mailbox.count])
        mailbox.count += 1
    if lane.carrying == setup.sample:
        wire.sampled = queue.queued[place]
    if lane.carrying == setup.answer:
        latency = lane.now - queue.sampled[place]
        wire.latencies[min(int(latency / LATENCY_STEP), LATENCY_STEPS - 1)] += 1
        wire.worst_latency = max(wire.worst_latency, latency)
    window = int(lane.now / LOAD_WINDOW)
    lane.window_busy = (lane.window_busy if window == lane.window else 0.0) + queue.seconds[place]
    lane.window, lane.peak_busy = window, max(lane.peak_busy, lane.window_busy)
    lane.busy += queue.seconds[place]
    queue.head, queue.waiting, queue.sent, lane.carrying = (place + 1) % DEPTH, queue.waiting - 1, queue.sent + 1, NONE


@kernel
def run_lane(setup: WireTimeSetup, wire: WireTime, number: int, until: float) -> None:
    lane, has_background = wire.lanes[number], number == 0 and setup.releases > 0
    while lane.now <= until:
        while has_background and wire.releases[0].time <= lane.now:
            release_first(setup, wire)
        if lane.carrying != NONE:
            arrive(setup, wire, lane)
        if lane.now == until:  # the next turn's frames take part in this arbitration
            return
        for index in range(setup.queues):
            queue = wire.queues[index]
            if queue.waiting > 0 and queue.lane == number:
                lane.carrying = index
                lane.now += queue.seconds[queue.head]
                break
        if lane.carrying == NONE:
            lane.now = min(wire.releases[0].time, until) if has_background else until


@kernel
def timed_wire_tick(setup: WireTimeSetup, wire: WireTime, inbox: Mailbox, outbox: Mailbox) -> None:
    """Queue one side's frames, let half a period pass, and give those that are there by then. Both may be one box."""
    side, time = wire.turns % 2, 0.5 * setup.step * wire.turns
    for position in range(inbox.count):
        frame = inbox.frames[position]
        for index in range(setup.queues):
            queue = wire.queues[index]
            same = queue.can_id == frame.can_id and queue.extended == frame.extended
            if same and queue.kept != NONE and wire.lanes[queue.lane].bus == frame.bus:
                place = enqueue(queue, time, frame_seconds(frame, setup.bitrate, setup.data_bitrate), wire.sampled)
                if place != NONE:
                    copy_frame(frame, wire.frames[queue.kept * DEPTH + place])
    inbox.count = 0
    wire.turns += 1
    for number in range(setup.lanes):
        run_lane(setup, wire, number, 0.5 * setup.step * wire.turns)
    arrived = wire.arrived[side]
    for position in range(arrived.count):
        copy_frame(arrived.frames[position], outbox.frames[position])
    outbox.count, arrived.count = arrived.count, 0
