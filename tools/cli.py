"""The `yawline` program. Command modules import their work inside the command, so `--help` stays quick."""

import importlib
import io
import pkgutil
import sys
from typing import Annotated

import typer

from yawline.numerics.errors import InputError, RunError
from yawline.numerics.lean_start import start_lean
from yawline.tools import commands

BAD_INPUT = 2
BROKE = 3


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"yawline {version('yawline')}")
        raise typer.Exit


Version = Annotated[bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")]


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

    @app.callback()
    def about(version: Version = False) -> None:
        """A real-time vehicle stability controller and the rig that proves it.

        Exit status: 0 criteria met, 1 criteria missed, 2 bad input, 3 the run broke.
        """

    for module in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{module.name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=module.name)
        else:
            app.command(module.name)(command)
    return app


def main() -> None:
    start_lean()
    if sys.platform == "win32":  # where a pipe or a file would get a code page that lacks most letters
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        build_app()(prog_name="yawline")
    except (InputError, RunError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else BROKE)
