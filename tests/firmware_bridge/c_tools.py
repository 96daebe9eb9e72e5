"""What the tests of the exported C share."""

import subprocess

import numpy as np

from yawline.firmware_bridge.c_compiler import EXACT_FLAGS, host_compiler

STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Wdouble-promotion", "-pedantic", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


def compile_strictly(sources, *flags):
    command = [*host_compiler(), *EXACT_FLAGS, *STRICT, *map(str, [*sources, *flags]), "-lm"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def differences(first, second, path=""):
    """The fields of two records or structured arrays whose bits differ. Any NaN equals any other."""
    first, second = np.asarray(first), np.asarray(second)
    if first.tobytes() == second.tobytes():
        return []
    if first.dtype.names:
        return [d for name in first.dtype.names for d in differences(first[name], second[name], f"{path}.{name}")]
    if first.dtype.kind == "f":
        first, second = (np.where(np.isnan(side), np.nan, side) for side in (first, second))
    return [] if first.tobytes() == second.tobytes() else [f"{path}: {first} != {second}"]
