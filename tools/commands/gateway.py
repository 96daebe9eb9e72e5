"""`yawline gateway`"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    car_bus: Annotated[str, typer.Argument(help="INTERFACE:CHANNEL of the car or plant.", show_default=False)],
    controller_bus: Annotated[str, typer.Argument(help="INTERFACE:CHANNEL of the controller.", show_default=False)],
    dbc: Annotated[
        Path | None, typer.Option(help="The car's DBC. With a DBC or a map, signals are translated.")
    ] = None,
    signal_map: Annotated[Path | None, typer.Option("--map", help="The signal map for the car's DBC.")] = None,
    controller_dbc: Annotated[Path | None, typer.Option(help="The controller's DBC. Default: Yawline's.")] = None,
    controller_map: Annotated[Path | None, typer.Option(help="The signal map for the controller's DBC.")] = None,
    one_way: Annotated[bool, typer.Option("--one-way", help="Send nothing on the car's bus.")] = False,
    bitrate: Annotated[int | None, typer.Option(min=1, help="bit/s, for adapters that need to be told.")] = None,
    controller_bitrate: Annotated[int | None, typer.Option(min=1, help="The controller's, if it differs.")] = None,
    fd: Annotated[bool, typer.Option("--fd", help="Open the buses for CAN FD.")] = False,
    duration: Annotated[float | None, typer.Option(min=0, help="Seconds to run. Default: until Ctrl-C.")] = None,
) -> None:
    """Bridge two buses, frame for frame or translating between two DBCs."""
    import signal

    from yawline.firmware_bridge.gateway.forwarding import run_gateway

    def end(*_: object) -> None:
        """As Ctrl-C does. Setting an Event here could wait for a lock that this thread holds."""
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise KeyboardInterrupt

    def on_start(notes: list[str]) -> None:
        signal.signal(signal.SIGTERM, end)
        print(*notes, f"Bridging {car_bus} and {controller_bus}. Ctrl-C stops it.", sep="\n", flush=True)

    directions = run_gateway(
        car_bus,
        controller_bus,
        dbc=dbc,
        signal_map=signal_map,
        controller_dbc=controller_dbc,
        controller_map=controller_map,
        one_way=one_way,
        bitrate=bitrate,
        controller_bitrate=controller_bitrate,
        fd=fd,
        duration=duration,
        on_start=on_start,
    )
    for direction in directions:
        counts = (f"{n} {name.replace('_', ' ')}" for name, n in direction.items() if isinstance(n, int))
        print(f"{direction['from']} -> {direction['to']}: {', '.join(counts)}")
        if latency := direction.get("latency_us"):
            print("  latency in the gateway (us): " + ", ".join(f"{key} {us:.0f}" for key, us in latency.items()))
        if direction["dropped"]:
            print(f"  {direction['to']} did not take every frame. Check its wiring, termination and bit rate.")
