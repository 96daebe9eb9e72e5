"""The shape of the road along the way that the car takes: its bank and grade, and the height under each wheel."""

from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import ramp

MAX_STATIONS = 1024
MAX_BUMPS = 32
RELIEF_POINTS = 16384
RELIEF_SPACING = 0.1  # m
FADE_IN = 10.0  # m; the car starts settled on a smooth road
EDGE = 0.25  # m over which a tyre rounds off a sharp edge


@record
class Tilt:
    distance: float = field("m", "driven to get there")
    gravity_x: float = field("m/s^2", "gravity along the car")
    gravity_y: float = field("m/s^2", "gravity to its left")


@record
class Bump:
    """A kerb or a ridge, or with a negative height a pothole."""

    distance: float = field("m", "driven when the centre of gravity reaches it", low=0.0)
    length: float = field("m", "along the road", default=0.5, above=0.0)
    height: float = field("m", "negative for a pothole", low=-0.2, high=0.2)
    left: bool = field("", "the left wheels meet it", default=True)
    right: bool = field("", "the right wheels meet it", default=True)


@record
class Terrain:
    station_count: int = field("", "stations in use")
    stations: Array[Tilt] = field("", "by distance; the road stays as at the first and the last", shape=MAX_STATIONS)
    uneven: bool = field("", "there is relief or a bump")
    bump_count: int = field("", "bumps in use")
    bumps: Array[Bump] = field("", "they add up", shape=MAX_BUMPS)
    relief: Array[float] = field("m", "height of the left and the right track; it repeats", shape=(2, RELIEF_POINTS))


@kernel
def smooth_step(place: float, start: float, end: float) -> tuple[float, float]:
    """From 0 at `start` to 1 at `end` without a kink, and its slope."""
    share = ramp(place, start, end)
    return share * share * (3.0 - 2.0 * share), 6.0 * share * (1.0 - share) / (end - start)


@kernel
def tilt_at(terrain: Terrain, station: int, distance: float) -> tuple[int, float, float, float, float]:
    """The station last passed, searching on from `station`; gravity along and across the car; their change a metre."""
    while station + 1 < terrain.station_count and terrain.stations[station + 1].distance <= distance:
        station += 1
    here = terrain.stations[station]
    if station + 1 == terrain.station_count:
        return station, here.gravity_x, here.gravity_y, 0.0, 0.0
    ahead = terrain.stations[station + 1]
    share, slope = smooth_step(distance, here.distance, ahead.distance)
    along, across = ahead.gravity_x - here.gravity_x, ahead.gravity_y - here.gravity_y
    return station, here.gravity_x + share * along, here.gravity_y + share * across, slope * along, slope * across


@kernel
def height_at(terrain: Terrain, side: int, distance: float) -> tuple[float, float]:
    """The height of the left (0) or right (1) track, and its slope."""
    place = max(distance, 0.0) / RELIEF_SPACING
    index = int(place)
    here = terrain.relief[side, index % RELIEF_POINTS]
    rise = terrain.relief[side, (index + 1) % RELIEF_POINTS] - here
    fade = ramp(distance, 0.0, FADE_IN)
    height, slope = fade * (here + (place - index) * rise), fade * rise / RELIEF_SPACING
    for number in range(terrain.bump_count):
        bump = terrain.bumps[number]
        if bump.right if side else bump.left:
            onto, rising = smooth_step(distance - bump.distance, 0.0, EDGE)
            off, falling = smooth_step(distance - bump.distance - bump.length, 0.0, EDGE)
            height += bump.height * (onto - off)
            slope += bump.height * (rising - falling)
    return height, slope
