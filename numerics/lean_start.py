"""A quicker start for Yawline's own processes. A program that imports Yawline is left as it is."""

import gc
import importlib
import os
import sys


class _NoMdfForPythonCan:
    """python-can would import asammdf and pandas, at 0.3 s and 60 MB, for a log reader that few runs need."""

    @staticmethod
    def find_spec(name: str, *_: object) -> None:
        reader = sys.modules.get("can.io.mf4")
        if name == "asammdf" and reader is not None and not hasattr(reader, "MF4Reader"):
            raise ModuleNotFoundError(name)


def start_lean() -> None:
    """Before numpy and python-can are imported."""
    sys.meta_path.insert(0, _NoMdfForPythonCan())
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # on matrices as small as ours, its threads mostly spin
    gc.set_threshold(20_000)  # imports make many objects and little garbage


def restore_mdf_reader() -> None:
    """Let python-can read MDF after all."""
    if vars(reader := importlib.import_module("can.io.mf4")).get("asammdf") is None:
        importlib.reload(reader)
