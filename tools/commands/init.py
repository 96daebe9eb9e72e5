from pathlib import Path
from typing import Annotated

import typer

from yawline.tools.run_options import Dbc


def command(
    what: Annotated[str, typer.Argument(help="A name from `yawline list`; or scenario, vehicle, campaign or map.")],
    source: Annotated[
        str | None, typer.Argument(help="After a kind, the name. After map, a log, a database or an FMU.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The new file; NAME.toml by default.")] = None,
    dbc: Dbc = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Write an editable copy of a built-in, or draft a signal map from a log, a DBC or an FMU."""
    from yawline.hil.setup.built_ins import FOLDERS, built_in_file
    from yawline.numerics.errors import InputError

    if source is None and what in (*FOLDERS, "map"):
        raise InputError(f"Say which: `yawline init {what} {'LOG_OR_DBC' if what == 'map' else 'NAME'}`.")
    if what == "map" and source is not None:
        from yawline.hil.fmu.draft import draft_fmu_map
        from yawline.tools.logs.drafting.draft import draft_map

        out = _file(out, "map")
        if out.resolve() in (Path(source).resolve(), dbc and dbc.resolve()):
            raise InputError(f"--out {out}: that is the file to be read. Name a new file.")
        is_fmu = Path(source).suffix.lower() == ".fmu"
        text = draft_fmu_map(Path(source), out) if is_fmu else draft_map(Path(source), out, dbc)
    elif dbc is not None:
        raise InputError("--dbc: only `yawline init map` reads a DBC. Remove it.")
    else:
        original = built_in_file(what) if source is None else built_in_file(source, what)
        out, text = _file(out, original.stem), original.read_text(encoding="utf-8")
    if out.exists() and not overwrite:
        raise InputError(f"{out}: exists already. Choose another --out, or add --overwrite.")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Choose another --out.") from error
    print(f"Wrote {out}" + (". Check each line: sources, units and signs are guesses." if what == "map" else ""))


def _file(out: Path | None, stem: str) -> Path:
    return out if out is not None and not out.is_dir() else (out or Path()) / f"{stem}.toml"
