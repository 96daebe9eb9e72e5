from typing import Annotated

import typer


def command(
    kind: Annotated[str | None, typer.Argument(help="scenarios, vehicles, campaigns or metrics.")] = None,
) -> None:
    """List the built-in scenarios, vehicles and campaigns, or the metrics that criteria can name."""
    from yawline.hil.setup.built_ins import FOLDERS, descriptions

    if kind == "metrics":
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
        print(title, *(f"  {name:<{width}}  {text}" for name, text in entries.items()), sep="\n")
    if kind != "metrics":
        print("`yawline init NAME` writes a copy that you can edit.")
