"""What the tests of the exported C share."""

import subprocess

import numpy as np

from yawline.controller.estimation.select import Estimator
from yawline.controller.laws.select import Law
from yawline.firmware_bridge.toolchain.build_cache import stored
from yawline.firmware_bridge.toolchain.host_compiler import EXACT_FLAGS, host_compiler
from yawline.hil.scenario import resolve
from yawline.numerics.record_fields import choice_name
from yawline.plant.vehicle import VEHICLES

STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Wdouble-promotion", "-pedantic", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all", "-O0"]

# Taken from the product, so that whatever is added to it is held to the same tests.
CHOICES = {
    **{f"law {choice_name(law)}": {"controller.law": choice_name(law)} for law in Law if law is not Law.OWN},
    **{f"estimator {name}": {"controller.estimator": name} for name in map(choice_name, Estimator)},
    **{f"vehicle {path.stem}": {"vehicle": path.stem} for path in sorted(VEHICLES.glob("*.toml"))},
    "optimal allocator": {"vehicle": "sc24", "controller.law": "mpc", "controller.allocator": "optimal"},
    "feedforward": {"controller.law": "lqr", "controller.feedforward.inertia": 0.7},
}


def lane_change(choice, overrides=None):
    return resolve("lane-change-challenging", overrides=CHOICES[choice] | (overrides or {}))


def compile_strictly(sources, output, *flags):
    """Stored by the content of the sources and of the headers beside them."""
    command = [*host_compiler(), *EXACT_FLAGS, *STRICT, *flags]

    def build():
        done = subprocess.run([*command, *sources, "-o", output, "-lm"], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return output.read_bytes()

    contents = [path.read_bytes() for path in [*sources, *sorted(sources[0].parent.glob("*.h"))]]
    output.write_bytes(stored((command, subprocess.check_output([*command, "--version"]), contents), build))
    output.chmod(0o755)
    return output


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
