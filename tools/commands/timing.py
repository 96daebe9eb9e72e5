from pathlib import Path
from typing import Annotated, Any

import typer

from yawline.tools.run_options import Realtime

LONGEST_BARE_LOOP = 3600  # s


def _limit(metavar: str, meaning: str) -> Any:
    return typer.Option(min=0, metavar=metavar, help=f"A limit on {meaning}.")


def command(
    log: Annotated[Path | None, typer.Argument(help="A CAN log.", show_default=False)] = None,
    bus: Annotated[str | None, typer.Option(metavar="INTERFACE:CHANNEL", help="Listen here. Nothing is sent.")] = None,
    dbc: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Names, cycles, senders and counters.")] = None,
    signal_map: Annotated[Path | None, typer.Option("--map", metavar="FILE", help="Checksums and cycles.")] = None,
    bitrate: Annotated[int | None, typer.Option(min=10_000, max=1_000_000, help="bit/s; 500000 by default.")] = None,
    data_bitrate: Annotated[int | None, typer.Option(min=10_000, max=16_000_000, help="Of CAN FD data.")] = None,
    max_latency: Annotated[float | None, _limit("MS", "the longest latency")] = None,
    max_jitter: Annotated[float | None, _limit("MS", "any message's worst jitter")] = None,
    max_missed: Annotated[int | None, _limit("CYCLES", "any message's missed cycles")] = None,
    max_load: Annotated[float | None, _limit("PERCENT", "the bus load in any 0.1 s")] = None,
    max_errors: Annotated[int | None, _limit("FRAMES", "error frames and bad counters, CRCs or lengths")] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAME|0xID", help="Hold only this message or sender to the limits.")
    ] = None,
    duration: Annotated[float, typer.Option(min=0.01, max=1e6, help="Seconds to listen, or to pace the loop.")] = 5.0,
    period: Annotated[float, typer.Option(min=0.001, max=1, help="Seconds between the loop's ticks.")] = 0.001,
    realtime: Realtime = True,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR|FILE", help="For the report; a new one in runs/ for a log or a bus.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the report that --out holds.")] = False,
) -> None:
    """Report the timing of each message in a log or on a bus. With neither, measure this host's own jitter."""
    from yawline.numerics.errors import InputError, RunError

    asked = {"latency_max_ms": max_latency, "jitter_max_ms": max_jitter, "missed_cycles": max_missed}
    asked |= {"bus_load_percent": max_load, "errors": max_errors}
    limits = {name: most for name, most in asked.items() if most is not None}
    if log is None and bus is None:
        if limits or dbc or signal_map or bitrate or data_bitrate or only:
            raise InputError("Limits, databases and bit rates are for frames. Name a log, or a bus with --bus.")
        return _time_host(duration, period, realtime, out, overwrite)
    if log is not None and bus is not None:
        raise InputError(f"{log} and --bus {bus}: a report is on one of them. Remove the other.")
    from yawline.hil.recording.run_folder import new_folder
    from yawline.tools.terminal import working
    from yawline.tools.traffic.job import Options, time_traffic
    from yawline.tools.traffic.output import check_out, report_lines, write_files
    from yawline.tools.traffic.sources import BusSource, LogSource

    if out is not None:
        check_out(out, overwrite, log)
    options = Options(dbc, signal_map, bitrate, data_bitrate, limits, only or ())
    try:
        if log is not None:
            with working(f"Reading {log.name}"):
                summary, curves = time_traffic(LogSource(log, dbc), options)
        else:
            summary, curves = time_traffic(BusSource(bus or "", (bitrate, data_bitrate), duration, _announce), options)
    except KeyboardInterrupt:
        raise RunError("Interrupted.") from None
    print(*report_lines(summary, write_files(out or new_folder("timing"), summary, curves)), sep="\n")
    raise typer.Exit(3 if summary["rig_failed"] else 1 if summary["verdict"] == "fail" else 0)


def _announce(bus: str, duration: float) -> None:
    typer.echo(f"Listening on {bus} for {duration:g} s, and sending nothing. Ctrl-C ends it.", err=True)


def _time_host(duration: float, period: float, realtime: bool, out: Path | None, overwrite: bool) -> None:
    from yawline.hil.nodes.interrupts import catching_interrupts
    from yawline.hil.report.timing import MEASURES, deadline_sentence, granted_text, write_timing_report
    from yawline.hil.timing.statistics import time_bare_loop
    from yawline.numerics.errors import InputError

    if duration > LONGEST_BARE_LOOP:
        raise InputError(f"--duration {duration:g}: an empty loop runs for {LONGEST_BARE_LOOP} s at most. Shorten it.")
    if out is not None and ((out.exists() and not overwrite) or not out.parent.is_dir()):
        raise InputError(f"--out {out}: it exists already, or its folder does not. Name a new file.")
    # No bar here or on a bus: drawing it would show in the figures.
    typer.echo(f"Pacing an empty loop for {duration:g} s.", err=True)
    with catching_interrupts() as interrupted:
        profile = time_bare_loop(duration, period, realtime, interrupted)
    summary = profile.summary()
    print(f"{profile.ticks} ticks of {period * 1e3:g} ms. Real-time settings granted: {granted_text(summary)}.")
    for key in ("wakeup_us", "jitter_us"):
        if key in summary:
            print(f"{MEASURES[key]} (us): " + ", ".join(f"{name} {value:.1f}" for name, value in summary[key].items()))
    print(deadline_sentence({"bare loop": summary}))
    if out is not None:
        print(f"Report: {write_timing_report(out, profile)}")
