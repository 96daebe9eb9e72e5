"""From a bus's name, INTERFACE:CHANNEL[,OPTION=VALUE...], and python-can's own configuration to a driver's options."""

import re
from typing import Any

import can
import can.util

from yawline.numerics.errors import InputError

Options = dict[str, Any]

IN_MEMORY = ("yawline", "virtual")
FD_CLOCK = 80_000_000
FD_SAMPLE_POINTS = 80.0, 75.0  # % in the arbitration and the data phase

# The option by which an adapter does not even acknowledge frames.
_SILENT: dict[str, Options] = {
    "cantact": {"monitor": True},
    "kvaser": {"driver_mode": False},
    "pcan": {"state": can.BusState.PASSIVE},
    "slcan": {"listen_only": True},
    "vector": {"listen_only": True},
}
# In place of python-can's queue of 16 frames, and its poll every 10 ms.
_DEFAULTS: dict[str, Options] = {
    "ixxat": {"rx_fifo_size": 1024, "tx_fifo_size": 128},
    "vector": {"poll_interval": 5e-4},
}
_FD_ONLY_BY_TIMING = ("pcan", "slcan")
_NEVER_FD = ("gs_usb",)
_OPTION = re.compile(r",\s*(\w+)\s*=([^,]*)")


def parse_bus(name: str) -> tuple[str, str]:
    """The interface of 'INTERFACE:CHANNEL', and all that follows it."""
    interface, _, channel = (part.strip() for part in name.partition(":"))
    if not interface or not _OPTION.sub("", channel):
        raise InputError(f"bus '{name}': write it as INTERFACE:CHANNEL, for example socketcan:can0 or yawline:bench.")
    interface = interface.lower()
    if interface == "udp_multicast":
        raise InputError(f"bus '{name}': udp_multicast would send frames to your whole network. Use yawline:NAME.")
    if interface not in can.VALID_INTERFACES:
        known = ", ".join(sorted(can.VALID_INTERFACES - {"udp_multicast"}))
        raise InputError(f"bus '{name}': python-can has no interface '{interface}'. Choose from: {known}.")
    return interface, channel


def named_options(name: str) -> Options:
    """The interface, the channel and the options that the name itself gives."""
    interface, channel = parse_bus(name)
    if interface == "yawline":
        return {"interface": interface, "channel": channel}
    options = {key: can.util.cast_from_string(value.strip()) for key, value in _OPTION.findall(channel)}
    if taken := options.keys() & {"interface", "bustype", "channel"}:
        raise InputError(f"bus '{name}': {taken.pop()} is not an option. Write it as INTERFACE:CHANNEL.")
    return options | {"interface": interface, "channel": _OPTION.sub("", channel).strip()}


def configured(name: str, given: Options | None = None) -> Options:
    """The name's options, then those given, then can.ini and the environment, as python-can ranks them."""
    options = (given or {}) | named_options(name)
    context = options.pop("config_context", None)
    try:
        return dict(can.util.load_config(config=options, context=context))
    except Exception as error:  # from configparser, json or python-can
        raise InputError(f"bus '{name}': {error}. Correct its options, can.ini or CAN_CONFIG.") from error


def bitrates_of(name: str, options: Options) -> tuple[int | None, int | None]:
    """The bit rate and CAN FD's data rate that these options ask for. Bit timing overrules plain rates."""
    timing = options.get("timing")
    if isinstance(timing, can.BitTimingFd):
        return timing.nom_bitrate, timing.data_bitrate
    if isinstance(timing, can.BitTiming):
        return timing.bitrate, None
    rates = options.get("bitrate"), options.get("data_bitrate")
    for rate in rates:
        if rate is not None and (type(rate) is not int or rate <= 0):
            raise InputError(f"bus '{name}': {rate!r} is not a bit rate. Write bit/s as a whole number, like 500000.")
    return rates


def driver_options(name: str, bitrate: int | None, data_bitrate: int | None, fd: bool, listen_only: bool) -> Options:
    """All that `can.Bus` is to be given."""
    given = {"bitrate": bitrate, "data_bitrate": data_bitrate, "fd": fd or data_bitrate is not None}
    options = configured(name, {key: value for key, value in given.items() if value})
    interface = options["interface"]
    rate, data_rate = bitrates_of(name, options)
    if bitrate and rate != bitrate and interface not in IN_MEMORY:
        raise InputError(f"bus '{name}': its options or can.ini set {rate} bit/s, not {bitrate}. Make them agree.")
    if options.get("fd") and interface in _NEVER_FD:
        raise InputError(f"bus '{name}': python-can's {interface} has no CAN FD. On Linux, use it through socketcan.")
    if options.get("fd") and interface in _FD_ONLY_BY_TIMING and not options.keys() & {"timing", "nom_brp"}:
        options["timing"] = _fd_timing(name, rate or 500_000, data_rate)
    if interface == "pcan" and rate and not (options.get("fd") or options.get("timing")):
        _check_pcan_rate(name, rate)
    return _DEFAULTS.get(interface, {}) | options | (_SILENT.get(interface, {}) if listen_only else {})


def silence_warning(name: str) -> str | None:
    """What to say before a bus is opened only to listen, if its adapter may still take part."""
    interface, channel = parse_bus(name)
    if interface in (*IN_MEMORY, *_SILENT) or (interface == "socketcan" and channel.startswith("vcan")):
        return None
    harm = "It acknowledges frames, and at a wrong bit rate it disturbs the bus."
    if interface == "socketcan":
        return f"bus '{name}' is silent only if `ip link` has set it `listen-only on`. Otherwise: {harm.lower()}"
    return f"bus '{name}': python-can cannot make this adapter silent. {harm} Check the rate before you connect."


def _fd_timing(name: str, rate: int, data_rate: int | None) -> can.BitTimingFd:
    try:
        return can.BitTimingFd.from_sample_point(
            FD_CLOCK, rate, FD_SAMPLE_POINTS[0], data_rate or rate, FD_SAMPLE_POINTS[1]
        )
    except ValueError as error:
        raise InputError(f"bus '{name}': no bit timing gives these rates ({error}). Choose usual ones.") from error


def _check_pcan_rate(name: str, rate: int) -> None:
    """python-can would join at 500 kbit/s without a word."""
    from can.interfaces.pcan.basic import PCAN_BITRATES

    if rate not in PCAN_BITRATES:
        known = ", ".join(map(str, sorted(PCAN_BITRATES)))
        raise InputError(f"bus '{name}': pcan has no bit rate of {rate}. Give bit timing, or choose from: {known}.")
