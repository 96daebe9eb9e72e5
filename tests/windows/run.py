"""`make test-windows`: install Wine, Windows Python and Yawline into build/windows, and run check_*.py there.

Further arguments go to pytest. Wine is not Windows: this finds calls that Windows lacks, and says nothing of timing.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
STORE = ROOT / "build" / "windows"
PYTHON, PREFIX = STORE / "python", STORE / "prefix"
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
# pip reads the markers of this system, so what only Windows needs is named here.
TEST_TOOLS = ["colorama", "pytest", "pytest-timeout", "lark", "lxml", "attrs", "msgpack"]
WINE = {
    "WINEPREFIX": str(PREFIX),
    "WINEDEBUG": "-all",
    "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml=",  # Wine's own C library lacks functions that numpy calls
    "LC_ALL": "C.UTF-8",
    "OPENBLAS_NUM_THREADS": "1",
}


def run(*command, **options):
    subprocess.run(list(map(str, command)), check=True, **options)


def wine(*command, **variables):
    """Through a pipe, because Windows Python does not take Wine's handle of a file or a terminal."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "NUMBA", "CC"))}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(["wine", *map(str, command)], env=environment | WINE | variables, cwd=HERE, **pipes) as child:
        while chunk := child.stdout.read1():
            sys.stdout.buffer.write(chunk)
            sys.stdout.flush()
    return child.returncode


def install_python():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    ecu = [name for name in project["optional-dependencies"]["ecu"] if not name.startswith("ziglang")]
    wanted = [*project["dependencies"], *ecu, *TEST_TOOLS]
    done = STORE / "installed"
    if done.exists() and done.read_text() == repr(wanted):
        return
    shutil.rmtree(STORE, ignore_errors=True)
    print("Installing Windows Python into build/windows", flush=True)
    run("micromamba", "create", "-yq", "-p", PYTHON, "-c", "conda-forge", "--platform", "win-64", "python=3.11")
    pip_install(*wanted)
    pip_install("--no-deps", "fmpy")
    build_random_library()
    if wine("winecfg", "-v", "win10"):
        sys.exit("Wine did not start.")
    done.write_text(repr(wanted))


def build_random_library():
    """Wine 8 lacks the library from which pydantic's Rust takes random numbers."""
    (STORE / "advapi32.def").write_text("LIBRARY advapi32.dll\nEXPORTS\nSystemFunction036\n")
    (STORE / "random.c").write_text(
        "char SystemFunction036(void *, unsigned);\n"
        "__declspec(dllexport) int ProcessPrng(void *to, unsigned size) { return SystemFunction036(to, size); }\n"
        "int DllMainCRTStartup(void) { return 1; }\n"
    )
    zig = sys.executable, "-m", "ziglang"
    run(*zig, "dlltool", "-m", "i386:x86-64", "-d", "advapi32.def", "-l", "advapi32.lib", cwd=STORE)
    options = "-target", "x86_64-windows-gnu", "-O2", "-shared", "-nostdlib", "-o", PYTHON / "bcryptprimitives.dll"
    run(*zig, "cc", *options, "random.c", "advapi32.lib", cwd=STORE)


def pip_install(*arguments):
    platform = ["--platform", "win_amd64", "--python-version", "3.11", "--only-binary=:all:", "--no-compile"]
    run(*PIP, "install", *platform, "--upgrade", "--target", PYTHON / "Lib" / "site-packages", *arguments)


def install_yawline(scratch):
    """As a wheel, from a copy, so that no earlier build's files get in."""
    source = scratch / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "runs", "tests", "*.egg-info", "*.pyc"))
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", scratch, source)
    pip_install("--no-deps", *scratch.glob("*.whl"))


def write_linux_results(folder):
    """What the checks start from: an FMU and firmware that were exported here, and the results here."""
    sys.path.insert(0, str(HERE))
    import numpy as np
    from fmu_drive import drive_fmu

    from yawline.firmware_bridge.emulator.ecu import Ecu
    from yawline.firmware_bridge.toolchain.target import Cpu
    from yawline.hil.export import write_firmware, write_fmu
    from yawline.hil.offline import simulate
    from yawline.hil.scenario import resolve

    scenario = resolve("lane-change-challenging")
    write_fmu(scenario, folder)
    write_firmware(scenario, folder, Cpu.M7)
    Ecu(Cpu.M7, folder / "blank.flash")
    signals = simulate(scenario)
    np.savez(folder / "linux.npz", signals=signals, outputs=drive_fmu(folder / "yawline.fmu", signals))


def main():
    if not shutil.which("wine"):
        run("apt-get", "install", "-y", "-qq", "--no-install-recommends", "wine", "wine64")
    install_python()
    with tempfile.TemporaryDirectory() as scratch:
        install_yawline(Path(scratch))
        write_linux_results(Path(scratch))
        options = ["-c", "pytest.ini", "--confcutdir=.", "--timeout=3600", "-p", "no:cacheprovider", *sys.argv[1:]]
        return wine(PYTHON / "python.exe", "-m", "pytest", *options, YAWLINE_LINUX_RESULTS=f"Z:{scratch}")


if __name__ == "__main__":
    sys.exit(main())
