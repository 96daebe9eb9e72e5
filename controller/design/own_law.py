"""A user's own law: one Python file, whose text travels with the tuning so that a run can be repeated without it."""

import ast
import contextlib
import functools
import hashlib
import inspect
import linecache
import math
import os
import re
import sys
import traceback
import types
from pathlib import Path
from typing import Annotated, Any

import numba
import numpy as np
from numba.core.registry import cpu_target
from pydantic import Field

from yawline.controller.car import CarModel
from yawline.controller.laws.own import OWN_GAINS, OWN_MEMORY
from yawline.controller.situation import Situation
from yawline.numerics.cache import cache_folder
from yawline.numerics.errors import InputError
from yawline.numerics.kernel import Kernel
from yawline.numerics.settings import Settings, suggest

MAX_BYTES = 1_000_000
SIGNATURE = "def law(gains: Array[float], memory: Array[float], car: CarModel, situation: Situation) -> float"


class OwnTuning(Settings):
    file: str = Field(default="law.py", description="where the law was read from")
    source: str | None = Field(default=None, max_length=MAX_BYTES, description="the text of that file")
    gains: dict[str, Annotated[float, Field(strict=True)]] = Field(
        default={}, description="values for the file's GAINS"
    )


def own_kernel(own: OwnTuning) -> Kernel[..., float]:
    source = own.source or ""
    # The C export reads a function's text through linecache.
    linecache.cache[own.file] = (len(source), None, source.splitlines(keepends=True), own.file)
    law: Kernel[..., float] = _load(own.file, source).law
    return law


def own_defaults(own: OwnTuning) -> dict[str, float]:
    return dict(_load(own.file, own.source or "").GAINS)


def own_gains(own: OwnTuning) -> list[float]:
    """The file's GAINS in their order, with the tuning's values in place of the defaults."""
    defaults = own_defaults(own)
    for name in own.gains.keys() - defaults.keys():
        remedy = suggest(name, defaults) if defaults else "Add it there."
        raise InputError(f"controller.own.gains.{name}: not among the GAINS of {own.file}. {remedy}")
    return list({**defaults, **own.gains}.values())


@functools.cache
def _load(file: str, source: str) -> types.ModuleType:
    module = _execute(file, source)
    names = vars(module)
    if inspect.isfunction(names.get("law")):
        names["law"] = Kernel(module.law)
    if not isinstance(names.get("law"), Kernel) or len(inspect.signature(module.law.function).parameters) != 4:
        raise InputError(f"{file}: no function `law` of four arguments. Define it as: {SIGNATURE}")
    gains = names.setdefault("GAINS", {})
    if not isinstance(gains, dict) or len(gains) > OWN_GAINS or not all(map(_is_gain, gains.items())):
        raise InputError(f'{file}: GAINS must name up to {OWN_GAINS} finite numbers, as in GAINS = {{"damping": 8.0}}.')
    _check_indices(file, source, module.law.function, len(gains))
    _check_compiles(file, source, module.law)
    return module


def _is_gain(entry: tuple[Any, Any]) -> bool:
    name, value = entry
    return isinstance(name, str) and isinstance(value, int | float) and math.isfinite(value)


def _execute(file: str, source: str) -> types.ModuleType:
    module = types.ModuleType(f"yawline_own_law_{hashlib.sha256(source.encode()).hexdigest()[:32]}")
    # The kernel cache knows a module by its file's content, and the user's file may have changed or gone.
    copy = cache_folder() / f"{module.__name__}.kernel.py"
    with contextlib.suppress(OSError):
        copy.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        partial = copy.with_suffix(f".{os.getpid()}")
        partial.write_text(source, encoding="utf-8")
        partial.replace(copy)
    module.__file__ = str(copy)
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, file, "exec"), vars(module))
    except SyntaxError as error:
        raise InputError(f"{file}: line {error.lineno or 1}: {error.msg}. Correct that line.") from error
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        line = lines[-1] if lines else 1
        raise InputError(f"{file}: line {line}: {type(error).__name__}: {error}. Correct that line.") from error
    return module


def _check_indices(file: str, source: str, law: types.FunctionType, gains: int) -> None:
    """Compiled code does not check its indices, so catch those that can be seen to be wrong."""
    lengths = dict(zip(inspect.signature(law).parameters, (gains, OWN_MEMORY), strict=False))
    for function in ast.parse(source).body:
        if not isinstance(function, ast.FunctionDef) or function.name != law.__name__:
            continue
        for node in ast.walk(function):
            if isinstance(node, ast.Subscript) and (length := lengths.get(ast.unparse(node.value))) is not None:
                index = node.slice.value if isinstance(node.slice, ast.Constant) else None
                if isinstance(node.slice, ast.Name):
                    index = law.__globals__.get(node.slice.id)
                if isinstance(index, int) and index >= length:
                    raise InputError(
                        f"{file}: line {node.lineno}: {ast.unparse(node)} is past the end of {length}. Count from 0."
                    )


def _check_compiles(file: str, source: str, law: Kernel[..., Any]) -> None:
    try:
        arguments = tuple(map(numba.typeof, (np.zeros(OWN_GAINS), np.zeros(OWN_MEMORY), CarModel(), Situation())))
        returned = numba.typeof(law).get_call_type(cpu_target.typing_context, arguments, {}).return_type
    except KeyError as error:  # how numba reports a field that a record does not have
        uses = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Attribute))
        line = min((node.lineno for node in uses if node.attr in error.args), default=1)
        raise InputError(
            f"{file}: line {line}: no field {error}. Look it up in controller/car.py or controller/situation.py."
        ) from error
    except Exception as error:
        text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
        reasons = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
        reason = re.split(r" of type Record|\(Record|Record\(", reasons[0] if reasons else type(error).__name__)[0]
        place = re.search(rf'{re.escape(Path(file).name)}"?,? (?:line |\()(\d+)', text)
        raise InputError(
            f"{file}: {f'line {place[1]}: ' if place else ''}cannot be compiled: {reason[:200].rstrip('.: ')}. "
            "Keep to the part of Python that docs/own-law.md lists."
        ) from error
    if not isinstance(returned, numba.types.Float | numba.types.Integer):
        raise InputError(f"{file}: `law` returns {returned!s:.40}. Return the moment as one float on every path.")
