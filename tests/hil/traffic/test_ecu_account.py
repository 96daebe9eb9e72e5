import cantools
import numpy as np

from tests.dbc.nodes import frame
from yawline.dbc.database import YAWLINE_DBC
from yawline.dbc.frames import Frame
from yawline.dbc.link import pack_frame
from yawline.hil.report.timing import timing_lines
from yawline.hil.traffic.ecu_account import EcuAccount
from yawline.hil.traffic.known import Catalogue
from yawline.numerics.record import dtype_of


def test_the_ecus_own_times_reach_the_report():
    message = cantools.database.load_file(YAWLINE_DBC.with_name("ecu_timing.dbc")).messages[0]
    names = [signal.name for signal in message.signals]
    told = [(300, 900, 7, 2), (300, 900, 7, 2), (450, 900, 10, 3)]
    sent = [frame(message.frame_id, message.encode(dict(zip(names, values, strict=True)))) for values in told]
    packed = b"".join(pack_frame(each, 0) for each in [*sent, frame(0x100, [255] * 8)])
    account = EcuAccount(Catalogue())
    account.add(np.arange(4.0), np.frombuffer(packed, dtype_of(Frame)))
    figures = account.figures()
    assert (figures["skipped"], figures["dropped"]) == (3, 1)
    lines = timing_lines({"controller": {"pid": None, "ticks": 3, "overruns": 0} | figures})
    assert 300 <= figures["exec_us"]["p50"] <= 303
    assert "/450/450 us, and 900 us at worst since power-on." in lines[-2]
