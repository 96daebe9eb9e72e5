"""Lost grip: an axle gives clearly less force than the vehicle's tyres would at the same slips on a dry road."""

import dataclasses

import numpy as np

from yawline.plant.chassis.nominal import nominal_tyres
from yawline.plant.vehicle import Vehicle
from yawline.tools.logs.log import Floats
from yawline.tools.tyre.contact import AXLES, Contacts, modelled
from yawline.tools.tyre.series import STEP, Flags, by_stretch, spans

WINDOW = 0.3  # s, looking back
LEAST_DEMAND = 0.4  # force over load; below it, noise and errors of stiffness decide the index
LOST, REGAINED = 0.8, 0.9


@dataclasses.dataclass(frozen=True)
class Grip:
    """A column for each axle."""

    expected: Floats  # side force of the vehicle's tyres, in the wheels' axes
    index: Floats  # force over expected force; NaN where too little is asked of the tyres
    lost: Flags


def judge_grip(contacts: Contacts, vehicle: Vehicle) -> Grip:
    rows = round(WINDOW / STEP)

    def recent(values: Floats) -> Floats:
        return by_stretch(lambda x: np.convolve(x, np.ones(rows))[: len(x)], values, contacts.starts)

    shape = len(contacts.starts), len(AXLES)
    grip = Grip(np.empty(shape), np.empty(shape), np.zeros(shape, bool))
    for index, tyre in enumerate(nominal_tyres(vehicle)):
        axle = contacts.axle(index)
        fx, fy, _ = modelled(tyre, axle)
        expected, found = (fx + 1j * fy).sum(axis=1), (axle.fx + 1j * axle.fy).sum(axis=1)
        demand = recent(abs(expected) ** 2)
        judged = demand > recent((LEAST_DEMAND * axle.load.sum(axis=1)) ** 2)
        judged &= recent(np.ones(len(demand))) == rows
        ratio = np.where(judged, recent((found * expected.conj()).real) / (demand + 1e-9), np.nan)
        grip.expected[:, index], grip.index[:, index] = expected.imag, ratio
        for span in spans(ratio < REGAINED, contacts.starts):
            grip.lost[span, index] = np.maximum.accumulate(ratio[span] < LOST)
    return grip
