"""The supervisor's modes and reasons, as they appear on the bus and in signals.csv."""

from enum import IntEnum


class Mode(IntEnum):
    INIT = 0  # waiting for good input; no intervention
    ACTIVE = 1
    DEGRADED = 2  # still acting, with something missing
    OFF = 3  # no intervention until the fault has gone


class Reason(IntEnum):
    """Bits of the `reasons` signal."""

    TIMEOUT = 1  # a needed signal is stale
    CORRUPT = 2  # frames fail their CRC or counter
    YAW_RATE = 4
    AY = 8
    AX = 16
    STEERING = 32
    WHEEL_SPEED = 64
    ESTIMATOR = 128
    SOLVER = 256
    ACTUATOR = 512
    FEEDBACK = 1024  # the applied torques are missing
    # How a sensor failed; none of these three means that it disagrees with the others.
    OUT_OF_RANGE = 2048
    FROZEN = 4096
    ERRATIC = 8192
