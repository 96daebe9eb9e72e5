"""The text of the exported C files."""

import functools
import pickle
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

import jinja2

from yawline.controller.tick import controller_tick
from yawline.dbc.frames import MAILBOX_FRAMES, MAX_PAYLOAD
from yawline.firmware_bridge.export.fmu_tick import fmu_tick
from yawline.firmware_bridge.toolchain.build_cache import stored
from yawline.firmware_bridge.translator.program import InRam, Translation, translate
from yawline.firmware_bridge.translator.spelling import Precision
from yawline.firmware_bridge.translator.structs import initialiser
from yawline.numerics.cache import source_digest
from yawline.numerics.kernel import Kernel

TEMPLATES = Path(__file__).with_name("templates")

Tick = Kernel[..., None]


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(version=version("yawline"), **values)


@functools.lru_cache(maxsize=8)
def translated(tick: Tick, precision: Precision, in_ram: InRam) -> Translation:
    if tick not in (controller_tick, fmu_tick):  # a user's law may rest on files that the digest does not follow
        return translate(tick, precision, in_ram)
    identity = source_digest(tick.function.__module__), source_digest(translate.__module__), precision, in_ram
    pickled = stored(identity, lambda: pickle.dumps(translate(tick, precision, in_ram)))
    return cast("Translation", pickle.loads(pickled))


def tick_sources(tick: Tick, precision: Precision, interface: bool = False, in_ram: InRam = ()) -> dict[str, str]:
    """The tick as `yawline_run` in yawline.c, and its private headers. With `interface` it also serves yawline.h.

    With anything `in_ram`, it calls on the XCP server that keeps it there.
    """
    code, suffix = translated(tick, precision, in_ram), "f" * (precision == "float32")
    values = {"code": code, "f": suffix, "interface": interface, "xcp": bool(in_ram)}
    return {name: render(name, **values) for name in ("yawline.c", "yawline_types.h", "yawline_python.h")}


def calibration_source(tick: Tick, calibration: object, precision: Precision, in_ram: InRam = ()) -> dict[str, str]:
    code = translated(tick, precision, in_ram)
    lines = initialiser(code.parameters[0], calibration, precision)
    return {"yawline_calibration.c": render("yawline_calibration.c", code=code, calibration="\n".join(lines))}


def public_header(step: float) -> dict[str, str]:
    limits = {"max_payload": MAX_PAYLOAD, "max_frames": MAILBOX_FRAMES}
    return {"yawline.h": render("yawline.h", period_us=round(step * 1e6), **limits)}


@functools.cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=jinja2.select_autoescape(["xml"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
