"""Holding a run to the adapters that it names, before any of them is opened."""

import logging
from collections.abc import Sequence

from yawline.dbc.adapters.options import IN_MEMORY, bitrates_of, configured, parse_bus, silence_warning
from yawline.dbc.adapters.serial_line import check_serial_link
from yawline.hil.scenario import BusSettings, Run
from yawline.hil.setup.assembly import routes_of
from yawline.numerics.settings import check


def fit_to_adapters(run: Run, buses: Sequence[str], sender: str | None) -> Run:
    """The run, with the main adapter's bit rates where it states none. `sender` is the node that sends from here."""
    adapters = {number: name for number, name in enumerate(buses) if parse_bus(name)[0] not in IN_MEMORY}
    if 0 in adapters:
        rates = zip(("bitrate", "data_bitrate"), bitrates_of(buses[0], configured(buses[0])), strict=True)
        given = {key: rate for key, rate in rates if rate} | run.bus.model_dump(exclude_unset=True, exclude_none=True)
        run = run.model_copy(update={"bus": check(BusSettings, given, f"bus '{buses[0]}'")})
    routes = routes_of(run) if adapters else []
    for number, name in adapters.items():
        carried = [r for r in routes if r.bus == number and (sender or r.sender != "controller")]
        frames = [(r.sender == sender, r.message.length, r.message.is_extended_frame, r.cycle) for r in carried]
        check_serial_link(name, frames)
        if sender is None and (warning := silence_warning(name)):
            logging.getLogger(__name__).warning("Warning: %s", warning)
    return run
