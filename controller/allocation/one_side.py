"""One-side braking (Tristano 2024, 3.1-3.5): half the moment from each wheel, and the rest from whichever has room."""

from yawline.controller.allocation.room import Room, front_part
from yawline.controller.situation import Request
from yawline.numerics.kernel import kernel


@kernel
def brake_one_side(room: Room, mz: float, request: Request) -> None:
    front = 0 if mz > 0.0 else 1
    rear = front + 2
    front_lever = abs(room.lever[front])
    rear_lever = abs(room.lever[rear])
    front_most = front_lever * min(room.brake_high[front], abs(room.tyre_low[front]))
    rear_most = rear_lever * min(room.brake_high[rear], abs(room.tyre_low[rear]))
    from_front = front_part(abs(mz), front_lever / (front_lever + rear_lever), front_most, rear_most)
    request.brake[front] = from_front / front_lever
    request.brake[rear] = min(abs(mz) - from_front, rear_most) / rear_lever
