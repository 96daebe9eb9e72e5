"""A run's signals as an ASAM MDF4 file."""

from pathlib import Path

from yawline.dbc.units import INPUTS, REFERENCES, units_of
from yawline.hil.recording.columns import DECLARED
from yawline.hil.recording.run_folder import SIGNALS, writing_to
from yawline.numerics.errors import InputError, require_extra
from yawline.numerics.omissions import Omissions
from yawline.numerics.tables.columns import find_column
from yawline.numerics.tables.csv_table import CsvTable
from yawline.tools.logs.scratch import scratch_near


def export_mdf(run: Path, out: Path, overwrite: bool = False) -> Path:
    """Write a run folder's signals.csv with units and meanings. `out` is an .mf4 file or a folder."""
    asammdf = require_extra("asammdf", "mdf")
    source = run / SIGNALS
    if not source.is_file():
        raise InputError(f"{run}: it has no {SIGNALS}. Name a run's folder.")
    target = out if out.suffix.lower() == ".mf4" else out / "signals.mf4"
    if target.exists() and not overwrite:
        raise InputError(f"{target}: it exists already. Choose another --out, or add --overwrite.")
    described = {name: (next(iter(units_of(name))).strip("1"), "") for name in (*INPUTS, *REFERENCES)}
    described |= {name: (column.unit, column.meaning) for name, column in DECLARED.items()}
    file = CsvTable(source, Omissions())
    time = find_column(file.columns, "t", source, str(run))
    wanted = [index for index in range(len(file.columns)) if index != time]
    with writing_to(target), asammdf.MDF(version="4.10") as mdf:
        for block in file.blocks([time, *wanted]):
            t, *values = block.values.T
            if mdf.groups:
                mdf.extend(0, [(samples, None) for samples in block.values.T])
                continue
            channels = []
            for index, samples in zip(wanted, values, strict=True):
                unit, meaning = described.get(name := file.columns[index].name, ("", ""))
                channels.append(asammdf.Signal(samples, t, name=name, unit=unit, comment=meaning))
            mdf.append(channels, comment="Yawline", common_timebase=True)
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch_near(target.parent) as scratch:
            Path(mdf.save(Path(scratch, "signals.mf4"))).replace(target)
    return target
