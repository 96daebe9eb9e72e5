"""The controller as an FMI 2.0 co-simulation FMU, with its C sources and a binary for this computer."""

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
from yawline.firmware_bridge.toolchain.host_compiler import LIBRARY_SUFFIX, shared_library
from yawline.firmware_bridge.translator.spelling import float_text
from yawline.numerics.text import xml_text

PLATFORM = {"win32": "win", "darwin": "darwin"}.get(sys.platform, "linux") + ("64" if sys.maxsize > 2**32 else "32")


def export_fmu(
    calibration: Calibration, car_bus: BusTable, out: Path, tick: Tick = controller_tick, description: str = ""
) -> Path:
    """Write yawline.fmu into `out`, over any file of that name.

    `car_bus` is the plant's table for the same DBC and map, built to tick at the controller's period.
    """
    step = fmu_tick if tick is controller_tick else fmu_tick.replacing(controller_tick, tick)
    variables = fmu_variables(calibration)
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
    # The standard leaves its own headers to the importing tool, so the archive has none.
    with shared_library(sources | {"fmi2Functions.h": render("fmi2Functions.h")}) as library:
        binary = library.read_bytes()
    contents: dict[str, str | bytes] = {"modelDescription.xml": model}
    contents[f"binaries/{PLATFORM}/yawline{LIBRARY_SUFFIX}"] = binary
    contents |= {f"sources/{name}": text for name, text in sources.items()}
    out.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(out / "yawline.fmu", "w") as archive:
        for name, content in contents.items():
            entry = zipfile.ZipInfo(name)  # with a fixed date, so that equal exports are equal files
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return out / "yawline.fmu"
