"""`make test-vcan`: the checks over real SocketCAN, on this computer's vcan0 or else in a qemu guest."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from guest import run_in_guest

CHECKS = Path(__file__).resolve().with_name("checks.py")
STORE = CHECKS.parents[2] / "build" / "vcan"


def main():
    if Path("/sys/class/net/vcan0").exists():
        with tempfile.TemporaryDirectory() as firmware:
            return subprocess.run([sys.executable, CHECKS, "socketcan:vcan0", firmware]).returncode == 0
    # The guest would take an hour to compile. A rehearsal here fills its caches, with code for any x86-64.
    shared = STORE / "shared"
    environment = {
        "NUMBA_CACHE_DIR": str(shared / "kernels"),
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "PYTHONPYCACHEPREFIX": str(shared / "bytecode"),
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONUNBUFFERED": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    with tempfile.TemporaryDirectory() as firmware:
        print("There is no vcan0. Rehearsing on the local bus, then booting a guest that has one.", flush=True)
        rehearsal = [sys.executable, CHECKS, f"yawline:vcan-rehearsal-{os.getpid()}", firmware]
        if subprocess.run(rehearsal, env=os.environ | environment).returncode:
            return False
        shares = [CHECKS.parent, shared, Path(firmware)]
        return run_in_guest([CHECKS, "socketcan:vcan0", firmware], shares, environment, STORE)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
