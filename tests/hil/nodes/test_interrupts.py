import subprocess
import sys

SIGNALLED_AGAIN_AT_EVERY_STEP = """
import signal, sys
from yawline.hil.nodes.interrupts import catching_interrupts

with catching_interrupts() as interrupted:
    assert not interrupted()
    sys.setprofile(lambda frame, *_: frame.f_back and signal.raise_signal(signal.SIGTERM))
    signal.raise_signal(signal.SIGTERM)
    sys.setprofile(None)
    assert interrupted()
"""


def test_a_second_signal_inside_the_first_ones_handler_does_not_hang():
    """A script's `kill $!` and its exit trap come a millisecond apart."""
    subprocess.run([sys.executable, "-P", "-c", SIGNALLED_AGAIN_AT_EVERY_STEP], check=True, timeout=120)
