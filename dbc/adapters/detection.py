"""Finding the adapters on this computer, without joining a bus."""

import contextlib
import importlib
import logging

import can

from yawline.dbc.adapters.serial_line import serial_ports

# Not all that python-can would ask: some of its back ends search the network, or always answer.
ASKED = ("cantact", "ixxat", "kvaser", "neovi", "nixnet", "pcan", "socketcan", "systec", "usb2can", "vector")
_NAMING = {"ixxat": "unique_hardware_id", "neovi": "serial", "vector": "channel_index"}
_DESCRIBING = ("device_name", "serial", "device_id")


def detect_buses() -> dict[str, str]:
    """Each one's name for --bus, with what is known of it."""
    found = {}
    for interface in ASKED:
        for config in _ask(interface):
            key = _NAMING.get(interface, "")
            name = f"{interface}:{config.get('channel', 0)}" + (f",{key}={config[key]}" if key in config else "")
            facts = [f"{fact.replace('_', ' ')} {config[fact]}" for fact in _DESCRIBING if config.get(fact)]
            found[name] = ", ".join(facts + ["CAN FD"] * bool(config.get("supports_fd")))
    with contextlib.suppress(Exception):  # no gs_usb package, or no libusb
        devices = importlib.import_module("gs_usb.gs_usb").GsUsb.scan()
        found |= {f"gs_usb:{index}": "candleLight or the like" for index in range(len(devices))}
    ports = (port for port in serial_ports() if port.vid is not None)
    return found | {f"slcan:{port.device}": f"{port.description}, if it is an slcan adapter" for port in ports}


def _ask(interface: str) -> list[dict[str, object]]:
    disabled = logging.root.manager.disable
    logging.disable()  # each missing driver is logged
    try:
        return [dict(config) for config in can.detect_available_configs(interface)]
    except Exception:  # one broken driver must not hide the others' adapters
        return []
    finally:
        logging.disable(disabled)
