"""The FMU's step: the controller's own tick behind the car's end of the bus, so it sees what it would in the car."""

from yawline.controller.tick import Calibration, ControllerState, controller_tick
from yawline.dbc.codec import BusTable, Port, receive, transmit
from yawline.dbc.frames import Mailbox
from yawline.dbc.signals import WHEELS, Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record

INPUTS = Signal.MOTOR_TORQUE_RR + 1
PRESSED = 0.05
REPORT_TIME = 0.1  # s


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
    seen: Array[bool] = field("", "by Signal: the input has been something other than zero", shape=INPUTS)
    unreported_for: float = field("s", "for how long brakes have been asked for, and none has ever reported")


@kernel
def find_connected(calibration: FmuCalibration, state: FmuState) -> None:
    """A tool feeds an unconnected input with zeros. So an optional one is absent until it is first something else."""
    unwired = state.controller.conditioning.unwired
    seen = state.seen
    for signal in range(INPUTS):
        seen[signal] = seen[signal] or state.car_port.value[signal] != 0.0
    unwired.ax = not seen[Signal.AX]
    unwired.brake_pedal = not seen[Signal.BRAKE_PEDAL]
    unwired.roll_rate = not seen[Signal.ROLL_RATE]
    unwired.pitch_rate = not seen[Signal.PITCH_RATE]
    # The torques count only all together, and zero is the truth about a brake until it is asked for.
    motors = False
    brakes = False
    asked = state.car_port.value[Signal.BRAKE_PEDAL] > PRESSED
    for wheel in range(WHEELS):
        motors = motors or seen[Signal.MOTOR_TORQUE_FL + wheel]
        brakes = brakes or seen[Signal.BRAKE_TORQUE_FL + wheel]
        asked = asked or state.controller.sent.brake[wheel] > 0.0
    state.unreported_for += calibration.controller.step if asked and not brakes else 0.0
    unwired.torques = not (motors and (brakes or state.unreported_for < REPORT_TIME))


@kernel
def fmu_tick(calibration: FmuCalibration, state: FmuState) -> None:
    find_connected(calibration, state)
    transmit(calibration.car_bus, state.car_port, state.sensors)
    controller_tick(calibration.controller, state.controller, state.sensors, state.commands)
    receive(calibration.car_bus, state.car_port, state.commands, calibration.controller.step)
