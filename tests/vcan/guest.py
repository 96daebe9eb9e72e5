"""A Linux guest with a vcan0, for hosts that have none. It has no network card, and what it shares is read-only."""

import importlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
from pathlib import Path

FOLDERS = ["numerics", "dbc", "controller", "plant", "firmware_bridge", "hil", "tools"]
TOOLS = ["qemu-system-x86_64", "busybox", "apt-get", "dpkg-deb"]
# With all that they depend on. Those that a kernel has built in are absent from its package.
MODULES = (
    "virtio virtio_ring virtio_pci_modern_dev virtio_pci_legacy_dev virtio_pci netfs fscache 9pnet 9pnet_virtio 9p "
    "can-dev vcan can can-raw"
)
PASSED = "guest: passed"
TIME_LIMIT = 1500  # s

INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
export PATH=/bin HOME=/tmp {environment}
mkdir -p /proc /dev /sys /tmp /lib/modules
mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev
mkdir -p /dev/shm; mount -t tmpfs shm /dev/shm
mv /modules /lib/modules/$(uname -r) && depmod && modprobe -a {modules}
{mounts}
ip link set lo up && ip link add vcan0 type vcan && ip link set vcan0 up && {command} && echo {passed}
poweroff -f
"""


def run_in_guest(command, shares, environment, store):
    """Whether this Python command succeeds in the guest. `store` keeps the kernel between runs."""
    missing = [tool for tool in TOOLS if not shutil.which(tool)]
    if missing or platform.machine() != "x86_64":
        sys.exit(
            "There is no vcan0. Make one (see docs/socketcan.md), or, on x86-64 Debian, "
            "install what the guest needs: apt-get install qemu-system-x86 busybox-static"
        )
    kernel = fetch_kernel(store / "kernel")
    shares = outermost([*python_folders(), *shares])
    with tempfile.TemporaryDirectory() as temporary:
        initramfs = build_initramfs(Path(temporary), kernel, command, shares, environment)
        qemu = ["qemu-system-x86_64", "-accel", "tcg", "-cpu", "Nehalem", "-smp", "2", "-m", "3G", "-nic", "none"]
        qemu += ["-nodefaults", "-display", "none", "-serial", "stdio", "-no-reboot", "-kernel", kernel / "vmlinuz"]
        qemu += ["-initrd", initramfs, "-append", "console=ttyS0 quiet loglevel=1 panic=-1 mitigations=off"]
        for number, share in enumerate(shares):
            path = str(share).replace(",", ",,")
            options = f"mount_tag=share{number},security_model=none,readonly=on,multidevs=remap"
            qemu += ["-virtfs", f"local,path={path},{options}"]
        limited = ["timeout", str(TIME_LIMIT), *qemu]
        passed = False
        with subprocess.Popen(limited, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, errors="replace") as guest:
            for line in guest.stdout:
                print(line.rstrip(), flush=True)
                passed |= line.strip() == PASSED
        return passed


def fetch_kernel(folder):
    """Debian's kernel and the modules above, unpacked from its package without installing it."""
    if (folder / "vmlinuz").exists():
        return folder
    depends = subprocess.run(["apt-cache", "depends", "linux-image-amd64"], capture_output=True, text=True)
    package = re.search(r"Depends: (linux-image-\S+)", depends.stdout)
    if not package:
        sys.exit("apt knows no linux-image-amd64. On Debian, run apt-get update; elsewhere, make a vcan0.")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        subprocess.run(["apt-get", "-qq", "download", package[1]], cwd=temporary, check=True)
        unpack = ["dpkg-deb", "--fsys-tarfile", *Path(temporary).glob("*.deb")]
        with (
            subprocess.Popen(unpack, stdout=subprocess.PIPE) as deb,
            tarfile.open(fileobj=deb.stdout, mode="r|") as tar,
        ):
            for member in tar:
                name = Path(member.name).name
                if member.isfile() and name.startswith("vmlinuz"):
                    image = tar.extractfile(member).read()
                elif member.isfile() and name.partition(".ko")[0] in MODULES.split():
                    (folder / name).write_bytes(tar.extractfile(member).read())
    (folder / "vmlinuz").write_bytes(image)  # last, since it marks the folder as complete
    return folder


def python_folders():
    """Python's own library, the installed packages, the system's shared libraries, and Yawline's source."""
    folders = [Path(sys.prefix)] if sys.prefix != sys.base_prefix else []
    folders += [Path(sysconfig.get_path("stdlib")), Path("/usr/lib/x86_64-linux-gnu")]
    folders += [Path(entry) for entry in sys.path if Path(entry).name in ("site-packages", "dist-packages")]
    folders += [Path(importlib.import_module(f"yawline.{name}").__file__).parent for name in FOLDERS]
    return [folder for folder in folders if folder.is_dir()]


def outermost(folders):
    return sorted({folder for folder in folders if not any(other in folder.parents for other in folders)})


def build_initramfs(temporary, kernel, command, shares, environment):
    root = temporary / "root"

    def place(path, source):
        target = root / str(path).lstrip("/")
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, target)

    # The interpreter under each name in its chain of links, and the libraries that it starts with.
    names = [Path(sys.executable)]
    while names[-1].is_symlink():
        names.append(Path(os.path.normpath(names[-1].parent / names[-1].readlink())))
    libraries = re.findall(r"(/\S+) \(0x", subprocess.check_output(["ldd", sys.executable], text=True))
    for path in [*names, *libraries]:
        place(path, path)
    place("/bin/busybox", shutil.which("busybox"))
    modules = [path for name in MODULES.split() for path in kernel.glob(f"{name}.ko*")]
    for module in modules:
        place(f"/modules/{module.name}", module)

    options = "trans=virtio,version=9p2000.L,ro,cache=loose,msize=512000"
    quoted = [shlex.quote(str(share)) for share in shares]
    init = INIT.format(
        environment=" ".join(f"{key}={shlex.quote(value)}" for key, value in environment.items()),
        modules=" ".join(module.name.partition(".")[0] for module in modules),
        mounts="\n".join(
            f"mkdir -p {at}; mount -t 9p -o {options} share{i} {at} || poweroff -f" for i, at in enumerate(quoted)
        ),
        command=shlex.join([sys.executable, *map(str, command)]),
        passed=PASSED,
    )
    (root / "init").write_text(init)
    (root / "init").chmod(0o755)
    listing = "\n".join(str(path.relative_to(root)) for path in sorted(root.rglob("*")))
    with (temporary / "initramfs").open("wb") as archive:
        cpio = ["busybox", "cpio", "-o", "-H", "newc"]
        subprocess.run(cpio, cwd=root, input=listing.encode(), stdout=archive, check=True)
    return temporary / "initramfs"
