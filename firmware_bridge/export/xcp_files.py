"""XCP in an export: the translated server with its glue, and the A2L that describes it (ASAM MCD-2 MC 1.6)."""

import re

from yawline.controller.tick import Calibration, ControllerState
from yawline.controller.xcp import protocol
from yawline.controller.xcp.catalogue import LARGEST_STANDARD_ID, Catalogue
from yawline.controller.xcp.gains import PARTS, Path, Target, declaration
from yawline.controller.xcp.server import xcp_tick
from yawline.firmware_bridge.export.c_sources import Tick, render, translated
from yawline.firmware_bridge.translator.program import InRam
from yawline.firmware_bridge.translator.spelling import Precision, float_text
from yawline.firmware_bridge.translator.structs import dimensions, initialiser, member_name, storage_name
from yawline.numerics.record_fields import fields_of

A2L = "yawline.a2l"
IN_RAM: InRam = tuple((declaration(part)[0], part[-1]) for part in PARTS)
_MANDATORY = ("CONNECT", "DISCONNECT", "GET_STATUS", "SYNCH")
_A2L_EXTENDED = 1 << 31


def xcp_sources(catalogue: Catalogue, tick: Tick, precision: Precision) -> dict[str, str]:
    code, controller = translated(xcp_tick, precision, ()), translated(tick, precision, IN_RAM)
    copies = []
    for part in PARTS:
        declared, name = declaration(part)[1], f"yawline_ram_{part[-1]}"
        kind = storage_name(declared.kind, controller.records)
        copies.append((f"{kind} {name}{dimensions(declared.shape)}", name, _members(Calibration, part)))
    values = {
        "code": code,
        "state_type": controller.types[1],
        "catalogue": catalogue,
        "largest_standard_id": LARGEST_STANDARD_ID,
        "copies": copies,
        "layout": "\n".join(initialiser(protocol.XcpLayout, catalogue.layout(), precision)),
        "measured": [(m.whole, _members(ControllerState, m.path)) for m in catalogue.measurements[1:]],
        "targets": [_assignment(target, precision) for target in catalogue.targets],
    }
    return {name: render(name, **values) for name in ("yawline_xcp.c", "yawline_xcp.h")}


def a2l_text(catalogue: Catalogue) -> str:
    # A user's own gain may have any name.
    names = [re.sub(r"[^\w.]", "_", gain.key, flags=re.ASCII) for gain in catalogue.gains]
    names = [name if names.count(name) == 1 else f"{name}_{index}" for index, name in enumerate(names)]
    return render(
        A2L,
        catalogue=catalogue,
        protocol=protocol,
        gains=zip(names, catalogue.gains, strict=True),
        commands=[command.name for command in protocol.Command if command.name not in _MANDATORY],
        ids=[n | _A2L_EXTENDED * (n > LARGEST_STANDARD_ID) for n in (catalogue.request_id, catalogue.response_id)],
        quoted=lambda text: '"' + text.encode("ascii", "replace").decode().replace("\\", "/").replace('"', "'") + '"',
    )


def _members(kind: type, path: Path) -> str:
    text = ""
    for step in path:
        if isinstance(step, int):
            text += f"[{step}]"
        else:
            text += f".{member_name(kind, step)}"
            kind = next(own.kind for own in fields_of(kind) if own.name == step)
    return text[1:]


def _assignment(target: Target, precision: Precision) -> str:
    (part,) = (part for part in PARTS if target.path[: len(part)] == part)
    place = part[-1] + _members(Calibration, target.path).removeprefix(_members(Calibration, part))
    terms = sorted([(gain, "*") for gain in target.times] + [(gain, "/") for gain in target.over])
    return f"yawline_ram_{place} = {float_text(target.factor, precision)}" + "".join(
        f" {operator} yawline_gain({gain})" for gain, operator in terms
    )
