"""The one call behind which every control law stands."""

from enum import IntEnum

from yawline.controller.car import CarModel
from yawline.controller.laws.curvature import CurvatureGains, curvature_law
from yawline.controller.laws.feedforward import FeedforwardState, feedforward
from yawline.controller.laws.lqr import LqrGains, LqrState, lqr_law
from yawline.controller.laws.mpc import MpcGains, MpcState, mpc_law
from yawline.controller.laws.own import OWN_GAINS, OWN_MEMORY, own_law
from yawline.controller.laws.pi import PiGains, PiState, pi_law
from yawline.controller.laws.single_track import SingleTrack
from yawline.controller.laws.smc import SmcGains, smc_law
from yawline.controller.situation import Situation
from yawline.numerics.kernel import kernel
from yawline.numerics.qp_problem import UNBOUNDED, QpStatus
from yawline.numerics.record import Array, field, record


class Law(IntEnum):
    OFF = 0
    PI = 1
    LQR = 2
    MPC = 3
    SMC = 4
    CURVATURE = 5
    OWN = 6


@record
class LawCalibration:
    law: Law = field("", "the law in use")
    pi: PiGains = field("", "gains of the PI law")
    lqr: LqrGains = field("", "weights of the LQR")
    mpc: MpcGains = field("", "weights and limits of the MPC")
    smc: SmcGains = field("", "gains of the sliding-mode law")
    curvature: CurvatureGains = field("", "gains of the curvature law")
    own: Array[float] = field("", "gains of the user's own law", shape=OWN_GAINS)
    inertia_share: float = field(
        "", "share of its yaw inertia that feedforward leaves the car; 1 for none", default=1.0
    )


@record
class LawState:
    model: SingleTrack = field("", "scratch: the model of whichever law is running")
    pi: PiState = field("", "memory of the PI and curvature laws")
    lqr: LqrState = field("", "memory of the LQR")
    mpc: MpcState = field("", "memory of the MPC")
    own: Array[float] = field("", "memory of the user's own law", shape=OWN_MEMORY)
    feedforward: FeedforwardState = field("", "memory of the feedforward")
    failed: bool = field("", "this tick's solve failed, and the law used its fallback")


@kernel
def run_law(calibration: LawCalibration, state: LawState, car: CarModel, situation: Situation) -> float:
    """The yaw moment (N m, positive to the left) that the chosen law asks for. It is always finite."""
    state.failed = False
    if calibration.law == Law.PI:
        mz = pi_law(calibration.pi, state.pi, situation)
    elif calibration.law == Law.LQR:
        mz = lqr_law(calibration.lqr, state.lqr, state.model, car, situation)
    elif calibration.law == Law.MPC:
        mz = mpc_law(calibration.mpc, state.mpc, state.model, car, situation)
        state.failed = state.mpc.qp.status != QpStatus.SOLVED
    elif calibration.law == Law.SMC:
        mz = smc_law(calibration.smc, state.model, car, situation)
    elif calibration.law == Law.CURVATURE:
        mz = curvature_law(calibration.curvature, state.pi, situation)
    elif calibration.law == Law.OWN:
        mz = own_law(calibration.own, state.own, car, situation)
    else:
        return 0.0
    if calibration.inertia_share < 1.0:
        mz += feedforward(calibration.inertia_share, state.feedforward, state.model, car, situation)
    if abs(mz) < UNBOUNDED:
        return mz
    reset_law(state)
    state.failed = True
    return 0.0


@kernel
def reset_law(state: LawState) -> None:
    state.failed = False
    state.pi.integral = 0.0
    state.lqr.integral = 0.0
    state.mpc.move = 0.0
    state.mpc.applied = 0.0
    state.mpc.disturbance = 0.0
    state.mpc.qp.active = 0
    state.feedforward.started = False
    for cell in range(OWN_MEMORY):
        state.own[cell] = 0.0
