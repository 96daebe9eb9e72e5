"""From a source of frames to a summary: the figures, and how they stand against the limits."""

import dataclasses
from collections.abc import Mapping, Sequence

from yawline.dbc.database import TRACTIVE_DBC, YAWLINE_DBC
from yawline.dbc.load import DEFAULT_BITRATE
from yawline.dbc.routes import Dbc, Map, find_routes
from yawline.hil.bus.arrival import SENDER
from yawline.hil.judging.criteria import Outcome, outcome, verdict
from yawline.hil.judging.health import Check
from yawline.hil.judging.timing_metrics import TIMING_METRICS, timing_metrics
from yawline.hil.timing.pacing import real_time
from yawline.hil.traffic.figures import stamp_warnings, traffic_curves, traffic_figures
from yawline.hil.traffic.known import Catalogue, of_database, of_routes
from yawline.hil.traffic.watch import BusWatch
from yawline.numerics.errors import InputError
from yawline.numerics.settings import Json, suggest
from yawline.tools.traffic.sources import Block, Source

ERRORS = "errors"
_LIMITED = {**TIMING_METRICS, ERRORS: ("", "error frames, and frames with a bad counter, CRC or length")}
_PROBED = 4096  # frames


@dataclasses.dataclass(frozen=True)
class Options:
    dbc: Dbc = None
    signal_map: Map = None
    bitrate: int | None = None
    data_bitrate: int | None = None
    limits: Mapping[str, float] = dataclasses.field(default_factory=dict)  # the most, by metric
    only: Sequence[str] = ()  # the messages or senders that are held to them


def time_traffic(source: Source, options: Options) -> tuple[Json, Json]:
    """The content of summary.json, and the plots' data."""
    has_database = bool(options.dbc or options.signal_map)
    catalogue = of_database(options.dbc, options.signal_map) if has_database else Catalogue()
    bitrates = options.bitrate or DEFAULT_BITRATE, options.data_bitrate
    watch, own = BusWatch(catalogue, *bitrates), None if has_database else _own_messages(0.01)
    watch.compile()
    with real_time(privileged=False):  # frames make no cycles, and looking for them took 40 % of the time
        for block in source.blocks():
            if own is not None and (recognised := _recognised(own, block)):
                watch = BusWatch(recognised, *bitrates)
            own = None
            watch.add(*block)
    traffic = traffic_figures(watch, source.clock, source.bus_names, source.end)
    traffic["warnings"] += [] if source.clock == SENDER else stamp_warnings(traffic)
    traffic |= {"error_frames": source.error_frames, "lost_by_listener": source.lost}
    notes = [f"The load is for {DEFAULT_BITRATE // 1000} kbit/s; --bitrate gives another."] * (not options.bitrate)
    if not has_database and watch.catalogue.messages:
        notes.append("These are Yawline's own frames, so its DBC was used, at the period that the car's frames have.")
    chosen, health = _chosen(traffic, watch.catalogue, options.only), _health(source)
    metrics = _metrics(traffic, chosen)
    criteria = [_judged(name, most, metrics, traffic, notes) for name, most in options.limits.items()]
    summary = {
        "verdict": "fail" if source.lost else verdict(criteria) if criteria else None,
        "name": source.name,
        "rig_failed": bool(source.lost),
        "health": health,
        "criteria": criteria,
        "metrics": metrics,
        "notes": source.notes + notes,
        "traffic": traffic,
    }
    return summary, traffic_curves(watch, traffic)


def _own_messages(step: float) -> Catalogue:
    return Catalogue(of_routes(find_routes(step, [YAWLINE_DBC, TRACTIVE_DBC]), outside_ecu=True))


def _recognised(own: Catalogue, block: Block) -> Catalogue | None:
    """Another bus may use our identifiers, but its frames will not have our CRCs."""
    probe = BusWatch(own, DEFAULT_BITRATE)
    probe.add(block[0][:_PROBED], block[1][:_PROBED])
    heard = {m["name"]: m for m in traffic_figures(probe, "", [""] * len(probe.buses))["messages"] if m["name"]}
    if not any(m["count"] >= 5 and 2 * (m["crc_errors"] + m["length_errors"]) < m["count"] for m in heard.values()):
        return None
    period = heard.get("Inertial", {}).get("period_ms") or 10.0
    known = _own_messages(max(round(period), 1) / 1e3).messages
    drive_chain = {route.message.name for route in find_routes(0.01, TRACTIVE_DBC)}
    # Only some cars have a drive chain, and only some have brakes that can release.
    unused = {name for optional in (drive_chain, {"BrakeRelease"}) if not optional & heard.keys() for name in optional}
    return Catalogue(m for m in known if m.name not in unused)


def _chosen(traffic: Json, catalogue: Catalogue, only: Sequence[str]) -> list[Json] | None:
    """None if one that was asked for has not been heard."""

    def names(message: Json) -> set[str]:
        number = f"{message['can_id']:x}"
        return {name.lower() for name in (message["name"], message["sender"], message["label"], number) if name}

    def plain(word: str) -> str:
        return f"{int(word, 16):x}" if _is_identifier(word) else word.lower()

    listed = {name for known in catalogue.messages for name in (known.name, known.sender) if name}
    heard = {name for message in traffic["messages"] for name in names(message)}
    for word in only:
        if not (plain(word) in heard or _is_identifier(word) or word.lower() in map(str.lower, listed)):
            remedy = suggest(word, sorted(listed)) if listed else "Give --dbc, or an identifier such as 0x1A0."
            raise InputError(f"--only {word}: no such message or sender. {remedy}")
    if absent := [word for word in only if plain(word) not in heard]:
        traffic["warnings"].append(f"Never heard: {', '.join(absent)}.")
        return None
    return [message for message in traffic["messages"] if not only or names(message) & set(map(plain, only))]


def _is_identifier(word: str) -> bool:
    return word[:2].lower() == "0x" and bool(word[2:]) and set(word[2:].lower()) <= set("0123456789abcdef")


def _metrics(traffic: Json, chosen: list[Json] | None) -> dict[str, float]:
    metrics = timing_metrics(chosen or [], traffic)
    kinds = "counter_errors", "crc_errors", "length_errors"
    errors = traffic["error_frames"] + sum(message[kind] or 0 for message in chosen or () for kind in kinds)
    return metrics | ({ERRORS: errors} if chosen else {})


def _judged(name: str, most: float, metrics: Mapping[str, float], traffic: Json, notes: list[str]) -> Outcome:
    (unit, meaning), value = _LIMITED[name], metrics.get(name)
    coarsest = max(bus["resolution_us"] for bus in traffic["buses"]) / 1e3
    if unit == "ms" and value is not None and value <= most < coarsest and coarsest >= 1.0:
        value = None
        notes.append(f"Stamps in steps of {coarsest:g} ms cannot show that a limit of {most:g} ms is met.")
    elif value is None and name.startswith("latency"):
        notes.append("Latency needs answers that name their sample, in a signal sample_echo. None did.")
    return outcome(meaning, value, unit, high=most)


def _health(source: Source) -> list[Check]:
    if source.lost is None:
        return []
    message = "the listener lost no frame"
    if source.lost:
        message = f"the listener lost at least {source.lost} frames, so the figures are wrong. Use a quieter host"
    return [Check(name="rig", passed=not source.lost, waived=False, message=message)]
