import subprocess
import sys
import uuid

import psutil
import pytest


@pytest.fixture
def channel():
    """A local bus that no other test is on."""
    return uuid.uuid4().hex


@pytest.fixture
def launch(tmp_path):
    """Start the real command, and return once it has printed a line that starts with `until`."""
    started = []

    def start(*arguments, until):
        command = [sys.executable, "-m", "yawline.tools", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        process = psutil.Popen(command, cwd=tmp_path, text=True, start_new_session=True, **pipes)
        started.append(process)
        said = []
        for line in process.stdout:
            said.append(line)
            if line.startswith(until):
                return process
        pytest.fail("".join(said))

    yield start
    for process in started:
        if process.poll() is None:
            process.kill()
        process.wait()
        process.stdout.close()
