"""The metrics that come from the frames' times, and not from the signals."""

from collections.abc import Mapping, Sequence

from yawline.numerics.settings import Json

# Unit and meaning. Jitter and missed cycles are those of the controller's messages.
TIMING_METRICS = {
    "latency_max_ms": ("ms", "longest latency from a sample to its answer"),
    "latency_p99_ms": ("ms", "latency from a sample to its answer, 99th percentile"),
    "jitter_max_ms": ("ms", "worst jitter of a message"),
    "jitter_p99_ms": ("ms", "worst 99th percentile of a message's jitter"),
    "missed_cycles": ("", "most cycles that a message missed"),
    "bus_load_percent": ("%", "highest bus load in 0.1 s"),
}
ON_A_TIMED_WIRE = ("latency_max_ms", "latency_p99_ms", "bus_load_percent")


def timing_metrics(messages: Sequence[Json], *sources: Mapping[str, Json] | None) -> dict[str, float]:
    """Of these messages, and of the traffic's or the timed wire's figures. Where both have one, the worse counts."""
    known: list[Json] = [dict(source) for source in sources if source]
    latencies = [source["latency_us"] for source in known if "latency_us" in source]
    jitters = [message["jitter_us"] for message in messages if message["jitter_us"]]
    values = {
        f"{name}_{statistic}_ms": [round(figures[statistic] / 1e3, 6) for figures in spreads]
        for name, spreads in (("latency", latencies), ("jitter", jitters))
        for statistic in ("max", "p99")
    }
    values["missed_cycles"] = [message["missed"] for message in messages if message["missed"] is not None]
    values["bus_load_percent"] = [bus["peak_load_percent"] for source in known for bus in source["buses"]]
    return {name: max(found) for name, found in values.items() if found}
