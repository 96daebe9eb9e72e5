"""What XCP costs the M4F firmware. The counts do not depend on the host."""

from tests.controller.xcp.cores import daq_requests, lane_change, request_frame
from tests.controller.xcp.test_server import random_requests
from yawline.dbc.link import Post
from yawline.firmware_bridge.export.firmware import link_controller
from yawline.firmware_bridge.export.firmware_report import measure_ticks
from yawline.firmware_bridge.export.firmware_wiring import Wiring
from yawline.firmware_bridge.toolchain.target import Cpu
from yawline.hil.export import record_inboxes
from yawline.hil.setup.assembly import calibration_of, xcp_of


def test_twenty_signals(figure):
    run = lane_change()
    catalogue = xcp_of(run)
    plain, served = (link_controller(calibration_of(run), Cpu.M4F, wiring=Wiring(xcp=x)) for x in (None, catalogue))

    def costs(program, requests):
        inboxes = record_inboxes(run)
        for inbox, request in zip(inboxes, requests, strict=False):
            Post(inbox).add(request_frame(request))
        return measure_ticks(program, Cpu.M4F, inboxes)

    def added(key, measured):
        return 100 * (getattr(measured, key) / getattr(without, key) - 1)

    without = costs(plain, [])
    listed = costs(served, daq_requests(catalogue, [own.name for own in catalogue.measurements[:20]]))
    note = f"{listed.worst_instructions - without.worst_instructions} instructions"
    figure(
        "M4F, XCP with 20 signals: added to the worst tick",
        added("worst_instructions", listed),
        "%",
        at_most=10,
        note=note,
    )
    figure("  to the mean tick", added("mean_instructions", listed), "%")
    pestered = costs(served, random_requests(catalogue, run.periods))
    figure("  to the worst, under random requests", added("worst_instructions", pestered), "%", at_most=20)
    figure("  flash", (len(served.code.data) - len(plain.code.data)) / 1e3, "kB")
    figure("  RAM", (served.data_bytes - plain.data_bytes) / 1e3, "kB")
