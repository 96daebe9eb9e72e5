"""The tables of a scenario that the plant reads. The controller is told none of this."""

from pydantic import Field

from yawline.plant.chassis.settings import ChassisConditions, Start
from yawline.plant.driver.settings import Driver
from yawline.plant.hardware.settings import Sensors
from yawline.plant.road.settings import Road
from yawline.plant.road.surroundings import MAX_PULSES, Pulse
from yawline.plant.vehicle import Vehicle


class Conditions(ChassisConditions):
    start: Start = Field(default_factory=Start)
    driver: Driver = Field(default_factory=Driver)
    road: Road = Field(default_factory=Road)
    pulses: list[Pulse] = Field(
        default=[], max_length=MAX_PULSES, description="side forces and yaw moments from outside"
    )
    sensors: Sensors = Field(default_factory=lambda: Sensors.model_validate({}))


class Outing(Conditions):
    """The conditions with the car that meets them."""

    vehicle_name: str = Field("vehicle", description="what reports call the vehicle")
    vehicle: Vehicle
