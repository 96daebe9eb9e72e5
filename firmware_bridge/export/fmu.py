"""The controller as an FMI 2.0 co-simulation FMU: C sources, and binaries for Windows, Linux and this computer."""

import math
import sys
import uuid
import zipfile
from pathlib import Path

from yawline.controller.tick import Calibration, controller_tick
from yawline.dbc.codec import BusTable
from yawline.firmware_bridge.export.c_sources import Tick, calibration_source, render, tick_sources
from yawline.firmware_bridge.export.fmu_tick import FmuCalibration, fmu_tick
from yawline.firmware_bridge.export.fmu_variables import fmu_variables
from yawline.firmware_bridge.toolchain.host_compiler import has_zig, shared_library
from yawline.firmware_bridge.translator.spelling import float_text
from yawline.numerics.text import xml_text

PLATFORM = {"win32": "win", "darwin": "darwin"}.get(sys.platform, "linux") + ("64" if sys.maxsize > 2**32 else "32")
TARGETS = {"win64": "x86_64-windows-gnu", "linux64": "x86_64-linux-gnu.2.17"}


def fmu_platforms() -> list[str]:
    """Those that get a binary. All but this computer's need ziglang."""
    return sorted({PLATFORM, *(TARGETS if has_zig() else ())})


def export_fmu(
    calibration: Calibration, car_bus: BusTable, out: Path, tick: Tick = controller_tick, description: str = ""
) -> Path:
    """Write yawline.fmu into `out`, over any file of that name.

    `car_bus` is the plant's table for the same DBC and map, built to tick at the controller's period.
    """
    step = fmu_tick if tick is controller_tick else fmu_tick.replacing(controller_tick, tick)
    variables = fmu_variables(calibration, car_bus)
    sources = tick_sources(step, "float64")
    sources |= calibration_source(step, FmuCalibration(controller=calibration, car_bus=car_bus), "float64")
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, repr((sources, variables)))}}}"
    sources["yawline_fmi.c"] = render("yawline_fmi.c", guid=guid, variables=variables, number=float_text)
    model = render(
        "modelDescription.xml",
        guid=guid,
        description=xml_text(description),
        step=float(calibration.step),
        variables=variables,
        units=sorted({variable.unit for variable in variables} - {""}),
        sources=[name for name in sources if name.endswith(".c")],
        finite=math.isfinite,
    )
    contents: dict[str, str | bytes] = {"modelDescription.xml": model}
    for platform in fmu_platforms():
        # The standard leaves its own headers to the importing tool, so the archive has none.
        files = sources | {"fmi2Functions.h": render("fmi2Functions.h")}
        target = None if platform == PLATFORM else TARGETS[platform]
        with shared_library(files, target, ["-fvisibility=hidden"]) as library:
            contents[f"binaries/{platform}/yawline{library.suffix}"] = library.read_bytes()
    contents |= {f"sources/{name}": text for name, text in sources.items()}
    out.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(out / "yawline.fmu", "w") as archive:
        for name, content in contents.items():
            entry = zipfile.ZipInfo(name)  # with a fixed date, so that equal exports are equal files
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return out / "yawline.fmu"
