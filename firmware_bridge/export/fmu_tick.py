"""The FMU's step: the controller's own tick behind the car's end of the bus, so it sees what it would in the car."""

from yawline.controller.tick import Calibration, ControllerState, controller_tick
from yawline.dbc.codec import BusTable, Port, receive, transmit
from yawline.dbc.frames import Mailbox
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record


@record
class FmuCalibration:
    controller: Calibration = field("", "the controller")
    car_bus: BusTable = field("", "the car's end of the bus")


@record
class FmuState:
    controller: ControllerState = field("", "the controller")
    car_port: Port = field("", "the FMU's inputs and outputs")
    sensors: Mailbox = field("", "frames to the controller")
    commands: Mailbox = field("", "frames from the controller")


@kernel
def fmu_tick(calibration: FmuCalibration, state: FmuState) -> None:
    transmit(calibration.car_bus, state.car_port, state.sensors)
    controller_tick(calibration.controller, state.controller, state.sensors, state.commands)
    receive(calibration.car_bus, state.car_port, state.commands, calibration.controller.step)
