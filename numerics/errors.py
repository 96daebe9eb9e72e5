"""The two ways a job stops early. The command line prints their message and no traceback."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """Bad input (exit status 2). The message names the file, the place in it and the remedy."""


class RunError(RuntimeError):
    """The input was good but the job broke (exit status 3). The message says what happened."""


def require_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with one of Yawline's extras, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs {module}, which comes with the '{extra}' extra. "
            f"Install Yawline again with it. From its source folder, that is: pip install '.[{extra}]'"
        ) from error
