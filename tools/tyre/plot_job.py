"""`yawline tyre plot`: a .tir file's curves, as the plant computes them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from yawline.hil.recording import run_folder as files
from yawline.hil.report.page import Section, Table
from yawline.numerics.errors import InputError
from yawline.numerics.settings import check
from yawline.plant.tyres.settings import Tyres, build_tyre
from yawline.plant.tyres.tir_file import read_tyre_file
from yawline.tools.terminal import printable
from yawline.tools.tyre.contact import curve
from yawline.tools.tyre.output import destination, publish
from yawline.tools.tyre.plots import ANGLES, RATIOS, tyre_sections

USUAL_LOADS = (0.5, 1.0, 1.5)  # of the nominal one
MOST_LOADS, HEAVIEST = 8, 10.0
COLUMNS = {
    "load": "Load (N)",
    "cornering_stiffness": "Cornering stiffness (N/rad)",
    "slip_stiffness": "Slip stiffness (N)",
    "grip_lateral": "Peak Fy over load",
    "grip_longitudinal": "Peak Fx over load",
    "relaxation_length": "Relaxation length (m)",
}


def plot_tyre(
    file: str | Path,
    *,
    loads: Sequence[float] = (),
    out: str | Path | None = None,
    overwrite: bool = False,
    pressure: float | None = None,
) -> files.Finished:
    """Draw a .tir file at these loads in N, and at `pressure` in Pa. The metrics are those at its nominal load."""
    path, wanted = Path(file), destination(out, overwrite, [file])
    if pressure is not None and not 1e4 <= pressure <= 2e6:
        raise InputError(f"--pressure: {pressure:g} is no tyre's. Give it in Pa, such as 220e3.")
    notes: list[str] = []
    tyres = check(Tyres, {"front": read_tyre_file(path, pressure, notes)}, path)
    assert tyres.front is not None
    nominal, side = float(tyres.front.fnomin * tyres.front.lfzo), int(tyres.front.measured_on_right)
    if len(loads) > MOST_LOADS or not all(1 <= load <= HEAVIEST * nominal for load in loads):
        raise InputError(f"--load: give up to {MOST_LOADS} loads, each from 1 to {HEAVIEST * nominal:g} N.")
    drawn = sorted(loads) or [share * nominal for share in USUAL_LOADS]

    def figures(load: float) -> list[float]:
        tyre = build_tyre(tyres, side, load)
        peaks = np.ptp(curve(tyre, load, 0.0, 2 * ANGLES)[1]), np.ptp(curve(tyre, load, RATIOS, 0.0)[0])
        return [load, tyre.stiffness, tyre.slip_stiffness, *np.divide(peaks, 2 * load), tyre.relaxation_length]

    metrics = dict(zip(COLUMNS, map(float, figures(nominal)), strict=True))
    sentence = (
        f"At its nominal load of {nominal:.0f} N the tyre has a cornering stiffness of "
        f"{metrics['cornering_stiffness']:.0f} N/rad and a lateral grip of {metrics['grip_lateral']:.2f}."
    )
    sections = [Section("Figures", [Table(list(COLUMNS.values()), [figures(load) for load in drawn])])]
    sections += tyre_sections(build_tyre(tyres, side, nominal), drawn)
    folder = files.claim_folder(wanted, f"tyre-{path.stem}", overwrite)
    facts = [("side", "right" if side else "left"), ("axes", "ISO 8855")]
    return publish(folder, path.name, facts, [sentence, *map(printable, notes)], metrics, sections)
