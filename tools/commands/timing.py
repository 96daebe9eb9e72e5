from pathlib import Path
from typing import Annotated

import typer

from yawline.tools.run_options import Realtime


def command(
    duration: Annotated[float, typer.Option(min=0.01, max=3600, help="Seconds to measure.")] = 5.0,
    period: Annotated[float, typer.Option(min=0.001, max=1, help="Seconds between ticks.")] = 0.001,
    realtime: Realtime = True,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write an HTML report.")] = None,
) -> None:
    """Measure an empty paced loop, to tell the host's jitter from Yawline's."""
    from yawline.hil.report.timing import MEASURES, deadline_sentence, granted_text, write_timing_report
    from yawline.hil.timing.statistics import time_bare_loop
    from yawline.numerics.errors import InputError

    if out is not None and (out.exists() or not out.parent.is_dir()):
        raise InputError(f"--out {out}: it exists already, or its folder does not. Name a new file.")
    profile = time_bare_loop(duration, period, realtime)
    summary = profile.summary()
    print(f"{profile.ticks} ticks of {period * 1e3:g} ms. Real-time settings granted: {granted_text(summary)}.")
    for key in ("wakeup_us", "jitter_us"):
        if key in summary:
            print(f"{MEASURES[key]} (us): " + ", ".join(f"{name} {value:.1f}" for name, value in summary[key].items()))
    print(deadline_sentence({"bare loop": summary}))
    if out is not None:
        print(f"Report: {write_timing_report(out, profile)}")
