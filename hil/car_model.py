"""What the controller is told of a vehicle: its datasheet, without any scenario's payload or variation."""

from yawline.controller.car import CarModel
from yawline.numerics.record import fields_of
from yawline.plant.properties import linear_properties
from yawline.plant.vehicle import Vehicle


def car_model(vehicle: Vehicle) -> CarModel:
    properties = linear_properties(vehicle)
    return CarModel(**{declared.name: getattr(properties, declared.name) for declared in fields_of(CarModel)})
