"""Which cones of a course the car's outline fails to clear."""

import numpy as np

from yawline.hil.recording.columns import Columns
from yawline.plant.driver.course import Course, build_course
from yawline.plant.driver.settings import PathInput
from yawline.plant.vehicle import Vehicle

CONES_A_SIDE = 5  # along each edge of a lane


def cones_of(course: Course) -> list[complex]:
    cones = [complex(x, y) for x, y in course.cones]
    for start, end, right, left in course.lanes:
        cones += [complex(x, y) for x in np.linspace(start, end, CONES_A_SIDE) for y in (right, left)]
    return cones


def cones_hit(signals: Columns, vehicle: Vehicle, path: PathInput) -> float | None:
    """Cones that were touched, passed on the wrong side or never reached. None on a course without cones."""
    course = build_course(vehicle, path)
    body = vehicle.body
    length, width = body.outline
    forward = np.exp(1j * signals["heading"])
    centre = signals["x"] + 1j * signals["y"] + 0.5 * (body.front_length - body.rear_length) * forward
    hit = []
    for cone in cones_of(course):
        side = np.sign(cone.imag - np.interp(cone.real, course.line.real, course.line.imag))
        seen = (cone - centre) / forward
        alongside = (np.abs(seen.real) <= length / 2) & (np.abs(cone.real - centre.real) <= length)
        hit.append(not alongside.any() or np.min(side * seen.imag[alongside]) < width / 2)
    return float(sum(hit)) if hit else None
