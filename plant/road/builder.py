"""The surroundings' record, from a scenario's road."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from yawline.numerics.scalar import GRAVITY
from yawline.plant.road.settings import Road
from yawline.plant.road.surroundings import Pulse, Surroundings
from yawline.plant.road.terrain import EDGE, MAX_STATIONS, RELIEF_POINTS, RELIEF_SPACING, Terrain

# ISO 8608: the height's spectral density is G0 (n / 0.1)^-2 between these spatial frequencies, in cycles a metre.
CLASS_DENSITY = {"smooth": 0.0, "A": 16e-6, "B": 64e-6, "C": 256e-6, "D": 1024e-6, "E": 4096e-6}  # G0, m^3
REFERENCE_FREQUENCY = 0.1
BAND = 0.011, 2.83
SHARED_BELOW = 0.2  # cycles a metre; longer waves lift both tracks alike. Assumed
POTHOLE_LENGTHS = 0.3, 1.0  # m. Assumed


def build_surroundings(road: Road, pulses: Sequence[Pulse], seed: int) -> Surroundings:
    along, across, down = _gravity(0.0, 0.0) if road.undulation else _gravity(road.grade, road.bank_deg)
    built = Surroundings(
        mu=road.mu,
        gravity_x=along,
        gravity_y=across,
        gravity_down=down,
        patch_count=len(road.patches),
        pulse_count=len(pulses),
    )
    built.wheel_scale[:] = road.wheel_scale
    for index, patch in enumerate(road.patches):
        built.patches[index] = patch
    for index, pulse in enumerate(pulses):
        built.pulses[index] = pulse
    _lay_stations(built.terrain, road, np.random.default_rng([seed, 1]))
    if road.uneven:
        _lay_relief(built.terrain, road, np.random.default_rng([seed, 2]))
    return built


def _gravity(grade: Any, bank_deg: Any) -> tuple[Any, Any, Any]:
    """Forwards, to the left and into the road."""
    slope, bank = np.arctan(grade), np.radians(bank_deg)
    level = GRAVITY * np.cos(slope)
    return -GRAVITY * np.sin(slope), -level * np.sin(bank), level * np.cos(bank)


def _lay_stations(terrain: Terrain, road: Road, chance: np.random.Generator) -> None:
    if road.undulation:
        distances = road.undulation * np.arange(MAX_STATIONS)
        grades, banks = chance.uniform(-1, 1, (2, MAX_STATIONS)) * [[road.grade], [road.bank_deg]]
    elif road.stations:
        distances, grades, banks = np.transpose([(s.distance, s.grade, s.bank_deg) for s in road.stations])
    else:
        return
    terrain.station_count = len(distances)
    stations = terrain.stations[: len(distances)]
    stations["distance"] = distances
    stations["gravity_x"], stations["gravity_y"], _ = _gravity(grades, banks)


def _lay_relief(terrain: Terrain, road: Road, chance: np.random.Generator) -> None:
    terrain.uneven, terrain.bump_count = True, len(road.bumps)
    for index, bump in enumerate(road.bumps):
        terrain.bumps[index] = bump
    amplitude, shared = _spectrum()
    left, own = np.exp(2j * math.pi * chance.random((2, len(amplitude))))
    waves = np.array([left, shared * left + np.sqrt(1 - shared**2) * own])
    relief = np.fft.irfft(math.sqrt(CLASS_DENSITY[road.roughness]) * amplitude * waves, RELIEF_POINTS)
    places = RELIEF_SPACING * np.arange(RELIEF_POINTS)
    for _ in range(round(road.potholes * places[-1] / 1000)):
        start, length = chance.uniform(0, places[-1] - 2), chance.uniform(*POTHOLE_LENGTHS)
        edges = start + np.array([0, EDGE, length, length + EDGE])
        depth = road.pothole_depth * chance.uniform(0.5, 1)
        relief[chance.integers(2)] -= np.interp(places, edges, [0, depth, depth, 0])
    terrain.relief[:] = relief


@functools.cache
def _spectrum() -> tuple[npt.NDArray[np.float64], npt.NDArray[np.float64]]:
    """Each wave's Fourier amplitude for G0 = 1, and the correlation of the two tracks."""
    frequency = np.fft.rfftfreq(RELIEF_POINTS, RELIEF_SPACING)
    density = (np.maximum(frequency, BAND[0]) / REFERENCE_FREQUENCY) ** -2 * (frequency >= BAND[0])
    amplitude = RELIEF_POINTS * np.sqrt(density * (frequency <= BAND[1]) * frequency[1] / 2)
    return amplitude, 1 / (1 + (frequency / SHARED_BELOW) ** 2)
