"""The controller as C99 source files."""

from collections.abc import Sequence
from pathlib import Path

from yawline.controller.tick import Calibration, controller_tick
from yawline.controller.xcp.catalogue import Catalogue
from yawline.dbc.frames import Mailbox
from yawline.firmware_bridge.export.c_sources import Tick, calibration_source, public_header, tick_sources
from yawline.firmware_bridge.export.self_test import self_test_sources
from yawline.firmware_bridge.export.xcp_files import A2L, IN_RAM, a2l_text, xcp_sources
from yawline.firmware_bridge.toolchain.host_compiler import write_files
from yawline.firmware_bridge.translator.spelling import Precision


def export_c(
    calibration: Calibration,
    out: Path,
    precision: Precision = "float64",
    tick: Tick = controller_tick,
    inboxes: Sequence[Mailbox] = (),
    xcp: Catalogue | None = None,
) -> list[Path]:
    """Write the C into `out`, over any files of the same names, and give the .c files of the controller itself.

    `inboxes` are recorded inputs, one a tick. With them comes a self-test, which holds the C to numba's answers.
    """
    files = controller_sources(calibration, precision, tick, xcp) | ({A2L: a2l_text(xcp)} if xcp else {})
    if inboxes:
        write_files(out, self_test_sources(calibration, precision, tick, inboxes))
    return write_files(out, files)


def controller_sources(
    calibration: Calibration, precision: Precision, tick: Tick, xcp: Catalogue | None
) -> dict[str, str]:
    """All that stands behind yawline.h."""
    in_ram = IN_RAM if xcp else ()
    files = public_header(calibration.step) | tick_sources(tick, precision, True, in_ram)
    files |= calibration_source(tick, calibration, precision, in_ram)
    return files | (xcp_sources(xcp, tick, precision) if xcp else {})
