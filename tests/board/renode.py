"""Renode's STM32H743 as a board on the bench. Its time passes only when it is told to run."""

import os
import select
import subprocess
from pathlib import Path

import can

HERE = Path(__file__).parent
PREFIX = Path(os.environ.get("YAWLINE_RENODE", HERE.parents[1] / "build" / "renode")).resolve()
FLASH_START, FLASH_SIZE = 0x0800_0000, 0x20_0000
PATIENCE = 600  # s for one order, after which Renode is taken to be dead


class Board:
    def __init__(self, folder):
        self.folder, self.resets, self.now_us = folder, 0, 0
        for name in ("orders", "answers"):
            os.mkfifo(folder / name)
        chip = PREFIX / "share/renode-cli/platforms/cpus/stm32h743.repl"
        (folder / "board.repl").write_text(f'using "{chip}"\n{(HERE / "h743.repl").read_text()}')
        (folder / "start.resc").write_text(
            f'mach create\nlogLevel 3\nmachine LoadPlatformDescription "{folder / "board.repl"}"\n'
            'emulation SetGlobalQuantum "0.001"\n'
            f'macro reset "cpu VectorTableOffset {FLASH_START}"\n'
            f"python \"execfile(r'{HERE / 'inside.ipy'}')\"\nquit\n"
        )
        environment = {
            "CONDA_PREFIX": PREFIX,
            "DOTNET_ROOT": PREFIX / "lib" / "dotnet",
            "DOTNET_SYSTEM_GLOBALIZATION_INVARIANT": "1",
            "XDG_CONFIG_HOME": folder,
            "YAWLINE_BENCH": folder,
        }
        # Opened both ways, a named pipe does not wait for its other end.
        self._orders, self._answers = (os.open(folder / name, os.O_RDWR) for name in ("orders", "answers"))
        with (folder / "renode.log").open("w") as log:
            command = [PREFIX / "bin" / "renode", "--console", "--disable-gui", "--plain", folder / "start.resc"]
            self._process = subprocess.Popen(
                command, env=os.environ | environment, stdin=subprocess.PIPE, stdout=log, stderr=log, cwd=folder
            )

    def close(self):
        self._process.kill()
        self._process.communicate()
        os.close(self._orders)
        os.close(self._answers)

    def order(self, line):
        os.write(self._orders, f"{line}\n".encode())
        answer, waited = b"", 0
        while not answer.endswith(b"\n"):
            if select.select([self._answers], [], [], 1.0)[0]:
                answer += os.read(self._answers, 65536)
            else:
                waited += 1
                log = (self.folder / "renode.log").read_text()
                assert self._process.poll() is None and waited < PATIENCE and "was an error" not in log, log
        words = answer.decode().split()
        assert "failed" not in words, (self.folder / "renode.log").read_text()
        self.resets += words.count("reset")
        return [word for word in words if word != "reset"]

    def read(self, address):
        return int(self.order(f"read {address}")[0])

    def probe(self, *images):
        """Erase the chip and write these HEX files, as a debug probe would."""
        (self.folder / "blank.bin").write_bytes(b"\xff" * (FLASH_SIZE // 2))
        for bank in (FLASH_START, FLASH_START + FLASH_SIZE // 2):
            self.order(f'sysbus LoadBinary "{self.folder / "blank.bin"}" {bank}')
        for image in images:
            self.order(f'sysbus LoadHEX "{image}"')
        self.power_cycle()

    def power_cycle(self):
        self.order("dtcm ZeroAll")
        self.order("machine Reset")
        self.order(f"cpu VectorTableOffset {FLASH_START}")

    def run(self, microseconds, frames=()):
        """Deliver these (bus, message) pairs, let time pass, and return those that were sent."""
        words = [f"{n},{m.arbitration_id},{m.is_extended_id:d},{m.is_fd:d},{m.data.hex()}" for n, m in frames]
        self.now_us += microseconds
        sent = []
        for word in self.order(" ".join(["run", str(microseconds), *words])):
            bus, can_id, extended, fd, data = word.split(",")
            flags = {"is_extended_id": extended == "1", "is_fd": fd == "1"}
            sent.append((int(bus), can.Message(arbitration_id=int(can_id), data=bytes.fromhex(data), **flags)))
        return sent
