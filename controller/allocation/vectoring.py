"""Torque vectoring by rule: one side drives harder by as much as the other holds back.

The rear pair is Lidfors Lindqvist's (2021, 4.55-4.58). Four motors follow Masoero's heuristic (2025), which splits
each side between its axles by load and slip. Where the driving side has no room, the other holds back more, so the
moment comes before the driver's total torque, and that total is never exceeded.
"""

from yawline.controller.allocation.room import Room, front_part
from yawline.controller.situation import Estimate, Request
from yawline.numerics.kernel import kernel

FRONT_PREFERENCE = 0.65  # puts about a third on the front axle
SLIP_SCALE = 0.1  # the slip that halves a wheel's weight


@kernel
def vector_torque(room: Room, estimate: Estimate, use_front: bool, mz: float, request: Request) -> None:
    driving = 1 if mz > 0.0 else 0  # each side by its front wheel
    holding = 1 - driving
    drive_share = _front_share(estimate, driving) if use_front else 0.0
    hold_share = _front_share(estimate, holding) if use_front else 0.0
    drive_front = min(room.motor_high[driving], room.tyre_high[driving]) if use_front else 0.0
    drive_rear = min(room.motor_high[driving + 2], room.tyre_high[driving + 2])
    hold_front = -max(room.motor_low[holding], room.tyre_low[holding]) if use_front else 0.0
    hold_rear = -max(room.motor_low[holding + 2], room.tyre_low[holding + 2])

    drive_lever = abs(drive_share * room.lever[driving] + (1.0 - drive_share) * room.lever[driving + 2])
    hold_lever = abs(hold_share * room.lever[holding] + (1.0 - hold_share) * room.lever[holding + 2])
    drive = min(abs(mz) / (drive_lever + hold_lever), min(drive_front + drive_rear, hold_front + hold_rear))
    hold = min((abs(mz) - drive * drive_lever) / hold_lever, hold_front + hold_rear)

    request.motor[driving] = front_part(drive, drive_share, drive_front, drive_rear)
    request.motor[driving + 2] = drive - request.motor[driving]
    request.motor[holding] = -front_part(hold, hold_share, hold_front, hold_rear)
    request.motor[holding + 2] = -hold - request.motor[holding]

    # Torque that moved to the other axle has another lever, which may be longer.
    made = 0.0
    for wheel in range(len(request.motor)):
        made += abs(room.lever[wheel] * request.motor[wheel])
    if made > abs(mz):
        for wheel in range(len(request.motor)):
            request.motor[wheel] *= abs(mz) / made


@kernel
def _front_share(estimate: Estimate, front: int) -> float:
    front_slip = estimate.slip[front] / SLIP_SCALE
    rear_slip = estimate.slip[front + 2] / SLIP_SCALE
    front_weight = FRONT_PREFERENCE * max(estimate.load[front], 1.0) / (1.0 + front_slip * front_slip)
    return front_weight / (front_weight + max(estimate.load[front + 2], 1.0) / (1.0 + rear_slip * rear_slip))
