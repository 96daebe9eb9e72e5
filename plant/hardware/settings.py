"""A scenario's [sensors] table."""

from typing import Any

from pydantic import Field, model_validator

from yawline.numerics.setting_fields import quantity
from yawline.numerics.settings import Settings, merge


class Sensor(Settings):
    """Sizes are in the signal's own SI unit."""

    noise: float = quantity("", "standard deviation of each sample", 0, 1000)
    bias: float = quantity("", "constant offset", -1000, 1000)
    bias_spread: float = quantity("", "standard deviation of a further offset, drawn once a run", 0, 1000, default=0.0)
    gain: float = quantity("", "reading over true value", 0.1, 10, default=1.0)
    rate: float | None = quantity("Hz", "its own sample rate, in place of sensors.rate", 10, 1e4, default=None)
    resolution: float = quantity("", "size of one count; 0 for none", 0, 1000)
    delay: float = quantity("s", "age of a sample when it is sent", 0, 0.1)


class Mounting(Settings):
    """Where the inertial unit sits, from the centre of gravity, and how it is turned against the body."""

    x: float = quantity("m", "ahead", -10, 10, default=0.0)
    y: float = quantity("m", "to the left", -2, 2, default=0.0)
    z: float = quantity("m", "above", -2, 3, default=0.0)
    roll_deg: float = quantity("deg", "left side up", -30, 30, default=0.0)
    pitch_deg: float = quantity("deg", "nose down", -30, 30, default=0.0)
    yaw_deg: float = quantity("deg", "nose to the left", -30, 30, default=0.0)


# Typical of the sensors of a production stability system after their end-of-line calibration.
_USUAL_SENSORS = {
    "steer_wheel": {"noise": 0.0009, "bias": 0.005, "resolution": 0.00175, "delay": 0.004},
    "yaw_rate": {"noise": 0.002, "bias": 0.003, "resolution": 0.0001, "delay": 0.004},
    "ax": {"noise": 0.05, "bias": 0.05, "resolution": 0.002, "delay": 0.004},
    "ay": {"noise": 0.05, "bias": -0.05, "resolution": 0.002, "delay": 0.004},
    "roll_rate": {"noise": 0.002, "bias": -0.002, "resolution": 0.0001, "delay": 0.004},
    "pitch_rate": {"noise": 0.002, "bias": 0.002, "resolution": 0.0001, "delay": 0.004},
    "wheel_speed": {"noise": 0.05, "bias": 0.0, "resolution": 0.02, "delay": 0.004},
    "brake_torque": {"noise": 1.0, "bias": 0.0, "resolution": 0.5, "delay": 0.002},
    "motor_torque": {"noise": 0.5, "bias": 0.0, "resolution": 0.25, "delay": 0.002},
}


class Sensors(Settings):
    noise_scale: float = quantity("", "scales all noise", 0, 100, default=1.0)
    bias_scale: float = quantity("", "scales all bias", -100, 100, default=1.0)
    delay: float = quantity("s", "added to every sensor's delay", 0, 0.15, default=0.0)
    rate: float | None = quantity(
        "Hz", "every sensor's sample rate; a sample is held until the next", 10, 1e4, default=None
    )
    mounting: Mounting = Field(default_factory=Mounting)
    steer_wheel: Sensor
    yaw_rate: Sensor
    ax: Sensor
    ay: Sensor
    roll_rate: Sensor
    pitch_rate: Sensor
    wheel_speed: Sensor
    brake_torque: Sensor
    motor_torque: Sensor

    @model_validator(mode="before")
    @classmethod
    def _over_the_usual(cls, table: Any) -> Any:
        return merge(_USUAL_SENSORS, table) if isinstance(table, dict) else table
