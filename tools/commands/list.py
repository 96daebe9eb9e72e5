from typing import Annotated

import typer


def command(
    kind: Annotated[
        str | None, typer.Argument(help="scenarios, vehicles, campaigns, inverters, metrics, buses or keys.")
    ] = None,
    file: Annotated[
        str | None,
        typer.Argument(
            help="After keys: vehicle, scenario, controller, campaign, map, inverter, profile, board or fmu."
        ),
    ] = None,
) -> None:
    """List the built-in files of each kind, the metrics that criteria can name, CAN adapters, or a file's keys."""
    from yawline.hil.setup.built_ins import FOLDERS, descriptions
    from yawline.numerics.errors import InputError

    if file is not None and kind != "keys":
        raise InputError(f"list {kind!r:.40} takes no further word. Remove {file!r:.40}.")
    if kind == "keys":
        from yawline.tools.keys import FILES, keys_of

        groups = {f"{name.capitalize()} keys": keys_of(name) for name in ([file] if file else FILES)}
    elif kind == "buses":
        from yawline.dbc.adapters.detection import detect_buses
        from yawline.tools.terminal import printable

        found = {printable(name): printable(text) for name, text in detect_buses().items()}
        groups = {"Buses": found | {"yawline:NAME": "joins processes on this computer, with no hardware"}}
    elif kind == "metrics":
        from yawline.hil.campaign.measures import MEASURES
        from yawline.hil.judging.metrics import METRICS

        groups = {
            title: {name: ", ".join(filter(None, (entry.meaning, entry.unit))) for name, entry in entries.items()}
            for title, entries in (("Metrics", METRICS), ("In campaigns also", MEASURES))
        }
    else:
        groups = {f"{k.removesuffix('s').capitalize()}s": descriptions(k) for k in ([kind] if kind else FOLDERS)}
    width = max(len(name) for entries in groups.values() for name in entries)
    for title, entries in groups.items():
        print(title, *(f"  {name:<{width}}  {text}".rstrip() for name, text in entries.items()), sep="\n")
    if kind == "buses":
        print("An adapter shows only if its maker's driver is installed. No bus was joined.")
    elif kind == "keys":
        print("[] marks a list of tables, NAME a name of your own, and WHEEL fl, fr, rl or rr.")
        print("A key with no default is derived, or unused.")
    elif kind != "metrics":
        print("`yawline init NAME` writes a copy that you can edit.")
