"""A bridge between a rig's bus and an ECU's, which does known harm to the ECU's answers."""

import contextlib
import heapq
import select

from yawline.hil.local_bus import LocalBus
from yawline.hil.timing.pacing import now


def carry(rig_channel, ecu_channel, harm, stopping, listening=lambda: None):
    """`harm(n, frames)` gives the delay and the bytes of the n-th answer since the rig began, or None to lose it."""
    with contextlib.ExitStack() as closing:
        rig, ecu = (closing.enter_context(LocalBus(channel)) for channel in (rig_channel, ecu_channel))
        listening()
        waiting, answers, begun = [], 0, False
        while not stopping():
            select.select([rig, ecu], [], [], max(waiting[0][0] - now(), 0.0) if waiting else 0.02)
            while (samples := rig.receive_packed(0.0)) is not None:
                begun = True
                ecu.send_packed(samples[1])
            while (answer := ecu.receive_packed(0.0)) is not None:
                answers += begun
                if (harmed := harm(answers, answer[1])) is not None:
                    heapq.heappush(waiting, (now() + harmed[0], harmed[1]))
            while waiting and waiting[0][0] <= now():
                rig.send_packed(heapq.heappop(waiting)[1])
