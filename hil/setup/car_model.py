"""What the controller is told of a vehicle: its datasheet, without any scenario's payload or variation."""

from yawline.controller.car import CarModel
from yawline.controller.drive.motor import Drivetrain
from yawline.numerics.record_fields import fields_of
from yawline.plant.properties import linear_properties
from yawline.plant.tractive.builder import inverter_model
from yawline.plant.vehicle import Vehicle


def car_model(vehicle: Vehicle) -> CarModel:
    properties = linear_properties(vehicle)
    return CarModel(**{declared.name: getattr(properties, declared.name) for declared in fields_of(CarModel)})


def drivetrain_of(vehicle: Vehicle) -> Drivetrain:
    """The motors' and inverters' datasheet. It leaves out the iron loss, which power control has to learn."""
    model = inverter_model(vehicle)
    return Drivetrain(
        gear_ratio=model.gear_ratio,
        nominal_torque=model.nominal_torque / model.gear_ratio,
        torque_constant=model.torque_constant / model.gear_ratio,
        reluctance=model.reluctance / model.gear_ratio,
        current_count=model.current_count,
        resistance=model.resistance,
        efficiency=model.efficiency,
        pedal_torque=linear_properties(vehicle).drive_torque,
    )
