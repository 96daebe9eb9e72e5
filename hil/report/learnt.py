"""What the controller learnt of the car, as a table to paste into the vehicle file."""

from collections.abc import Mapping

from yawline.controller.conditioning.measure import SensorOffsets
from yawline.dbc.signals import WHEEL_NAMES
from yawline.hil.report.page import Code, Section
from yawline.numerics.record import dtype_of


def offsets_text(last: Mapping[str, float]) -> str:
    """`last` is the last row of signals.csv."""
    lines = ["[controller.offsets]"]
    for key in dtype_of(SensorOffsets).names or ():
        if key == "radius":
            lines.append(f"radius = [{', '.join(_number(last[f'learnt_radius_{wheel}']) for wheel in WHEEL_NAMES)}]")
        else:
            lines.append(f"{key} = {_number(last.get(f'learnt_{key}_offset', last.get(f'learnt_{key}', 0.0)))}")
    return "\n".join(lines)


def learnt_sections(last: Mapping[str, float]) -> list[Section]:
    """None for a controller that does not show its insides, or that never had a signal."""
    if not last.get("learnt_steer_gain"):
        return []
    noise = (
        f"The gyro's noise was {last['learnt_yaw_rate_noise']:.2g} rad/s, and ay's {last['learnt_ay_noise']:.2g} m/s^2."
    )
    use = "With this in the vehicle file, the next run starts from it. It takes a minute of turning both ways to learn."
    return [Section("Learnt of the car", [use, Code(offsets_text(last)), noise])]


def _number(value: float) -> str:
    return f"{round(value, 5) + 0.0:.5f}"
