"""What the controller is told of a vehicle: its datasheet, without any scenario's payload or variation."""

from yawline.controller.car import CarModel
from yawline.controller.drive.motor import Drivetrain
from yawline.dbc.codec import BusTable
from yawline.dbc.inverters.drive_frames import FIRST_WHEEL
from yawline.numerics.record_fields import fields_of
from yawline.plant.properties import linear_properties
from yawline.plant.tractive.builder import check_ranges, drive_frames, inverter_model
from yawline.plant.vehicle import Vehicle


def car_model(vehicle: Vehicle) -> CarModel:
    properties = linear_properties(vehicle)
    return CarModel(**{declared.name: getattr(properties, declared.name) for declared in fields_of(CarModel)})


def drivetrain_of(vehicle: Vehicle, table: BusTable) -> Drivetrain:
    """The motors' and inverters' datasheet. It leaves out the iron loss, which power control has to learn."""
    frames = drive_frames(vehicle)
    described = frames.described()
    model = inverter_model(vehicle, described)
    check_ranges(model, table, described)
    built = Drivetrain(
        protocol=model.protocol,
        wheels=model.wheels,
        gear_ratio=model.gear_ratio,
        leverage=model.gear_ratio / model.wheels,
        nominal_torque=model.nominal_torque / model.gear_ratio,
        torque_constant=model.torque_constant / model.gear_ratio,
        reluctance=model.reluctance / model.gear_ratio,
        current_count=model.current_count,
        resistance=model.resistance / model.wheels,
        efficiency=model.efficiency,
        pedal_torque=linear_properties(vehicle).drive_torque,
        power=model.peak_power / model.wheels,
    )
    built.soft_errors[: len(described.soft_errors)] = described.soft_errors
    for motor, _ in frames.motors:
        driven = slice(FIRST_WHEEL[motor], FIRST_WHEEL[motor] + model.wheels)
        built.peak[driven], built.least[driven] = model.peak_torque / model.wheels, model.least_torque / model.wheels
    return built
