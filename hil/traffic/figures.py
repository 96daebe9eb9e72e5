"""From what a watch has gathered to the figures of a timing report. docs/timing.md defines them."""

import collections
import math
import statistics
from collections.abc import Sequence

import numpy as np

from yawline.dbc.layout import Check
from yawline.hil.timing.statistics import PERCENTILES
from yawline.hil.traffic.tally import LOAD_WINDOW
from yawline.hil.traffic.watch import MAX_MESSAGES, BusWatch, Heard, Integers
from yawline.numerics.settings import Json

LEAST_GAPS = 5  # to learn a cycle from
REGULAR_SHARE = 0.6  # of gaps within half of their median; frames at random times reach 0.35
BATCHED_SHARE = 0.05
COARSE_US = 1000
MAX_DRIFT = 0.02  # more than this is another cycle, not another crystal


def traffic_figures(watch: BusWatch, clock: str, bus_names: Sequence[str], end: float | None = None) -> Json:
    """`end` is when the watching ended, on the stamps' clock; by default, with the last frame."""
    duration = max(float(watch.buses["last"].max()), 0.0 if end is None else end - (watch.start or end))
    places = sorted(range(len(watch.heard)), key=lambda at: (watch.heard[at].bus, watch.heard[at].can_id))
    messages = [_message(watch, place, bus_names, duration) for place in places]
    buses = [_bus(watch, number, name, duration) for number, name in enumerate(bus_names)]
    figures: Json = {"clock": clock, "start": watch.start, "duration_s": round(duration, 6)}
    figures |= {"frames": int(watch.buses["count"].sum()), "messages": messages, "buses": buses}
    if watch.pairing is not None:
        watch.pairing.settle(at_the_end=True)
        figures |= {"latency_us": watch.pairing.latency.percentiles()} if watch.pairing.latency else {}
    heard = {message["name"] for message in messages}
    figures["never_heard"] = [
        known.name for known in watch.catalogue.messages if known.cycle and known.name not in heard
    ]
    return figures | {"senders": _senders(messages), "warnings": _limits_met(watch, messages, figures["frames"])}


def stamp_warnings(figures: Json) -> list[str]:
    """What keeps these stamps from showing the bus's timing."""
    warnings = []
    for bus in figures["buses"]:
        name, resolution = bus["name"], bus["resolution_us"]
        if bus["batched_share"] > BATCHED_SHARE:
            warnings.append(
                f"The stamps on {name} are batched: {bus['batched_share']:.0%} of the frames follow another sooner "
                "than any bus allows. Counts and mean periods hold; jitter, gaps and missed cycles show the logger."
            )
        if resolution >= COARSE_US:
            warnings.append(
                f"The stamps on {name} are coarse, in steps of {resolution / 1e3:g} ms. Less jitter cannot be seen."
            )
        if bus["clock_set_back"]:
            warnings.append(
                f"The clock of {name} was set back {bus['clock_set_back']} time(s). The parts were joined end to end."
            )
        if bus["load_percent"] > 100.5:
            warnings.append(f"{name} carries more than {bus['bitrate'] / 1e3:g} kbit/s can. Give its --bitrate.")
    return warnings


def traffic_curves(watch: BusWatch, figures: Json) -> Json:
    """Each bus's load in per cent, and each message's longest gap in ms, in windows of time."""
    windows = min(int(figures["duration_s"] / watch.width) + 1, watch.buses["course"].shape[1])
    whole = max(windows - 1, 1)  # the last one is not over
    names = [bus["name"] for bus in figures["buses"]]
    loads = 100 * watch.buses["course"][: len(names), :whole] / watch.width
    courses = np.round(watch.messages["gaps"][:, :windows] * 1e3, 3).tolist()
    gaps = {_label(heard, names): course for heard, course in zip(watch.heard, courses, strict=True)}
    return {"window_s": watch.width, "load": dict(zip(names, np.round(loads, 2).tolist(), strict=True)), "gaps": gaps}


def _label(heard: Heard, bus_names: Sequence[str]) -> str:
    bus, name = bus_names[heard.bus] if bus_names[1:] else "", heard.known.name if heard.known else ""
    return f"{bus} 0x{heard.can_id:0{8 if heard.extended else 3}X} {name}".strip()


def _message(watch: BusWatch, place: int, bus_names: Sequence[str], duration: float) -> Json:
    heard, tally, (gaps, counts) = watch.heard[place], watch.messages[place], watch.gaps.of(place)
    known, rules, count = heard.known, tally["rules"], int(tally["count"])
    first, last = float(tally["first"]), float(tally["last"])
    stated = known.cycle if known else None
    cycle = stated * 1e6 if stated else _learnt_cycle(gaps, counts)
    silence = round((duration - last) * 1e6)
    longest = max(
        (float(tally["longest_gap"]), float(tally["longest_gap_at"])), (silence / 1e6, last), key=lambda g: g[0]
    )
    figures: Json = {
        "label": _label(heard, bus_names),
        "bus": bus_names[heard.bus],
        "can_id": heard.can_id,
        "extended": heard.extended,
        "name": known.name if known else None,
        "sender": known.sender or None if known else None,
        "count": count,
        "first_s": round(first, 6),
        "period_ms": round((last - first) / (count - 1) * 1e3, 6) if count > 1 else None,
        "cycle_ms": cycle and round(cycle / 1e3, 6),
        "cycle_from": cycle and ("database" if stated else "frames"),
        **dict.fromkeys(("jitter_us", "missed", "doubled", "drift_ppm", "drift_error_ppm")),
        "counter_errors": int(tally["counter_errors"]) if rules["counter_states"] else None,
        "counter_by_name": known.counter if known else None,
        "crc_errors": int(tally["crc_errors"]) if rules["check"] != Check.NONE else None,
        "length_errors": int(tally["length_errors"]) if known else None,
        "longest_gap_ms": round(longest[0] * 1e3, 3),
        "longest_gap_at_s": round(longest[1], 6),
    }
    if cycle:
        cycles = np.floor(gaps / cycle + 0.5)
        figures["missed"] = int(np.maximum(cycles - 1, 0) @ counts) + max(math.ceil(silence / cycle - 1.5), 0)
        figures["doubled"] = int(counts[cycles == 0].sum())
    if cycle and count > 1:
        figures["jitter_us"] = jitter = _percentiles(np.abs(gaps - cycle), counts)
        jitter["max"] = round(max(float(tally["longest_gap"]) * 1e6 - cycle, abs(cycle - float(gaps[0]))), 2)
        figures |= _drift(gaps, counts, stated * 1e6 if stated else round(cycle, -3), (last - first) * 1e6)
    return figures


def _percentiles(values: np.ndarray, counts: Integers) -> dict[str, float]:
    order = np.argsort(values)
    below = np.cumsum(counts[order])
    ranks = {name: np.searchsorted(below, math.ceil(share * below[-1] - 1e-9)) for name, share in PERCENTILES.items()}
    return {name: round(float(values[order[rank]]), 2) for name, rank in ranks.items()}


def _learnt_cycle(gaps: Integers, counts: Integers) -> float | None:
    """None for a message that is sent on events."""
    if counts.sum() < LEAST_GAPS or not (median := _percentiles(gaps, counts)["p50"]):
        return None
    if counts[np.abs(gaps - median) < median / 2].sum() < REGULAR_SHARE * counts.sum():
        return None
    # A long silence could be miscounted by a first guess, and a restart shifts the phase.
    short = gaps < 2.5 * median
    return float(gaps[short] @ counts[short] / (np.floor(gaps[short] / median + 0.5) @ counts[short]))


def _drift(gaps: Integers, counts: Integers, nominal: float, span: float) -> Json:
    """Positive for a sender whose clock is fast. The error is that of a first and a last frame that jitter."""
    if not nominal or not span or counts.sum() < LEAST_GAPS:
        return {}
    cycles = np.floor(gaps / nominal + 0.5)
    drift = float(cycles @ counts) * nominal / span - 1.0
    if abs(drift) > MAX_DRIFT or counts[cycles == 1].sum() < REGULAR_SHARE * counts.sum():
        return {}
    off_beat = np.abs(gaps - cycles * nominal / (1.0 + drift))
    # Each missed or doubled cycle may have shifted the sender's phase.
    shifts = math.sqrt(float(off_beat[cycles != 1] ** 2 @ counts[cycles != 1]))
    error = max(_percentiles(off_beat, counts)["p99"], shifts, 1.0) / span
    return {"drift_ppm": round(drift * 1e6, 2), "drift_error_ppm": round(error * 1e6, 2)}


def _senders(messages: list[Json]) -> list[Json]:
    grouped = collections.defaultdict(list)
    for message in messages:
        if message["drift_ppm"] is not None:
            grouped[message["sender"] or message["label"]].append(message)
    figures = ("drift_ppm", "drift_error_ppm")
    return [
        {"name": name, "messages": len(own), **{key: statistics.median(m[key] for m in own) for key in figures}}
        for name, own in grouped.items()
    ]


def _bus(watch: BusWatch, number: int, name: str, duration: float) -> Json:
    tally = watch.buses[number]
    count = int(tally["count"])
    return {
        "name": name,
        "bitrate": int(tally["bitrate"]),
        "frames": count,
        "load_percent": round(100 * float(tally["busy"]) / max(duration, LOAD_WINDOW), 3),
        "peak_load_percent": round(100 * float(tally["peak_busy"]) / LOAD_WINDOW, 3),
        "peak_load_at_s": round(int(tally["peak_window"]) * LOAD_WINDOW, 6),
        "bursts": int(tally["bursts"]),
        "longest_burst": int(tally["longest_burst"]),
        "longest_burst_at_s": round(float(tally["longest_burst_at"]), 6),
        "resolution_us": int(tally["resolution"]),
        "batched_share": round(int(tally["too_close"]) / max(count - 1, 1), 4),
        "clock_set_back": int(tally["set_back"]),
    }


def _limits_met(watch: BusWatch, messages: list[Json], frames: int) -> list[str]:
    warnings = []
    if unlisted := frames - sum(message["count"] for message in messages):
        warnings.append(f"Only {MAX_MESSAGES} messages are told apart. {unlisted} frames of others count only as load.")
    if watch.gaps.bits < 16:
        warnings.append(f"Percentiles of jitter are good to {2.0**-watch.gaps.bits:.2%} of a message's period.")
    return warnings
