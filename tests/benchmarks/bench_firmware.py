"""The M4F firmware over every built-in scenario and on faulty frames. The counts do not depend on the host."""

import pytest
from hypothesis import given

from tests.firmware_bridge.export.frame_sequences import SEQUENCES, car_bus, inboxes_of
from yawline.firmware_bridge.export.firmware import link_controller
from yawline.firmware_bridge.export.firmware_report import measure_ticks
from yawline.firmware_bridge.toolchain.target import EMULATED_BOARD, Cpu
from yawline.hil.export import record_inboxes
from yawline.hil.scenario import SCENARIOS, resolve
from yawline.hil.setup.assembly import calibration_of


@pytest.mark.parametrize(("law", "budget"), [("pi", 25_000), ("mpc", 500_000)])
def test_worst_tick(figure, law, budget):
    worst, with_drive_chain, programs = {}, {}, {}
    for path in sorted(SCENARIOS.glob("*.toml")):
        run = resolve(path, overrides={"controller.law": law})
        programs[path.stem] = link_controller(calibration_of(run), Cpu.M4F)
        costs = measure_ticks(programs[path.stem], Cpu.M4F, record_inboxes(run, run.duration))
        (with_drive_chain if run.inverters else worst)[path.stem] = costs.worst_instructions

    run = resolve("skidpad", overrides={"controller.law": law, "vehicle.inverters.map": "dti"})
    costs = measure_ticks(link_controller(calibration_of(run), Cpu.M4F), Cpu.M4F, record_inboxes(run, 8.0))
    with_drive_chain["skidpad, four DTI"] = costs.worst_instructions

    run = resolve("lane-change-challenging", overrides={"controller.law": law})
    program, table = link_controller(calibration_of(run), Cpu.M4F), car_bus(run)

    @given(SEQUENCES)
    def disturb(sequence):
        costs = measure_ticks(program, Cpu.M4F, inboxes_of(run, table, sequence))
        worst["faulty frames"] = max(worst.get("faulty frames", 0), costs.worst_instructions)

    disturb()
    where = max(worst, key=worst.get)
    figure(f"M4F, {law} and EKF: worst tick", worst[where], "instructions", at_most=budget, note=where)
    where = max(with_drive_chain, key=with_drive_chain.get)
    figure("  with a drive chain", with_drive_chain[where], "instructions", at_most=budget + 10_000, note=where)
    flash, ram = max(len(p.code.data) for p in programs.values()), max(p.data_bytes for p in programs.values())
    figure(f"M4F, {law} and EKF: flash", flash / 1e3, "kB", at_most=192 if law == "pi" else None)
    ram += EMULATED_BOARD.stack_size
    figure(f"M4F, {law} and EKF: RAM with the stack", ram / 1e3, "kB", at_most=32 if law == "pi" else None)
