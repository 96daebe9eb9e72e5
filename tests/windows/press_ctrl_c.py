"""Run a command in this console, and press Ctrl-C once it has written rows into the folder `stopped`."""

import ctypes
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil


def press_ctrl_c_on(command):
    ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)  # an ancestor may have switched it off
    signal.signal(signal.SIGINT, lambda *_: None)
    with psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stdout, stderr=sys.stdout) as run:
        while run.poll() is None and sum(path.stat().st_size for path in Path().glob("stopped/signals.csv")) < 200_000:
            psutil.wait_procs([run], timeout=0.2)
        children = run.children()
        os.kill(0, signal.CTRL_C_EVENT)
    print("left running:", len(psutil.wait_procs(children, timeout=60)[1]))


if __name__ == "__main__":
    press_ctrl_c_on(sys.argv[1:])
