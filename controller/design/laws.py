"""The laws' gains, computed from the car."""

import math
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from yawline.controller.car import CarModel
from yawline.controller.design.authority import Authority, authority_of
from yawline.controller.design.law_tuning import (
    CurvatureTuning,
    FeedforwardTuning,
    LqrTuning,
    MpcTuning,
    PiTuning,
    SmcTuning,
)
from yawline.controller.design.own_law import MAX_BYTES, OwnTuning, own_gains, own_kernel
from yawline.controller.laws.curvature import CurvatureGains
from yawline.controller.laws.lqr import LqrGains
from yawline.controller.laws.mpc import MpcGains
from yawline.controller.laws.own import own_law
from yawline.controller.laws.pi import SCHEDULE_POINTS, SCHEDULE_SPACING, PiGains
from yawline.controller.laws.select import Law, LawCalibration
from yawline.controller.laws.smc import SmcGains
from yawline.numerics.kernel import Kernel, P, R
from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.settings import Settings
from yawline.numerics.text import read_text

KI_PER_INERTIA = 26000.0 / 700.0  # 1/s^2, the SimRod's (Tristano 2024)
HALF_GAIN_FREQUENCY = 2.0 * math.pi * 1.6  # rad/s, where the PI's closed loop is 6 dB down (the same)
MPC_BLOCK_STARTS = (0, 1, 2, 4, 7, 12)
SLIDING_SHARE = 0.65  # of the largest gain that the actuators' lag allows
CURVATURE_SHARE = 0.5  # of the PI's gains, because ay answers a moment later than yaw rate does


class LawTuning(Settings):
    law: Annotated[Law, BY_NAME] = Field(
        default=Law.PI, description="the control law: a name, or the path of a .py file"
    )
    pi: PiTuning = Field(default_factory=PiTuning)
    lqr: LqrTuning = Field(default_factory=LqrTuning)
    mpc: MpcTuning = Field(default_factory=MpcTuning)
    smc: SmcTuning = Field(default_factory=SmcTuning)
    curvature: CurvatureTuning = Field(default_factory=CurvatureTuning)
    feedforward: FeedforwardTuning = Field(default_factory=FeedforwardTuning)
    own: OwnTuning = Field(default_factory=OwnTuning)

    @model_validator(mode="before")
    @classmethod
    def _read_own_law(cls, table: Any) -> Any:
        """A path in place of a law's name becomes the law `own`, with the file's text."""
        law = table.get("law") if isinstance(table, dict) else None
        if not isinstance(law, str | Path) or Path(law).suffix.lower() != ".py":
            return table
        own = table.get("own", {})
        if isinstance(own, dict | OwnTuning):
            own = {**dict(own), "file": str(law), "source": read_text(Path(law), MAX_BYTES)}
        return {**table, "law": Law.OWN, "own": own}

    @model_validator(mode="after")
    def _own_law_has_its_text(self) -> Self:
        if self.law == Law.OWN and self.own.source is None:
            raise ValueError("the law 'own' comes from a file. Give that file's path, such as my_law.py, as the law.")
        return self


def design_laws(car: CarModel, tuning: LawTuning, step: float) -> LawCalibration:
    authority = authority_of(car, step)
    curvature_pi = _design_pi(car, authority, tuning.pi, CURVATURE_SHARE * tuning.curvature.gain)
    # In a slide it follows the gyro, but only beyond its band, which a higher gain makes up for.
    curvature_pi.sliding_kp *= 1.2 / CURVATURE_SHARE
    calibration = LawCalibration(
        law=tuning.law,
        pi=_design_pi(car, authority, tuning.pi, tuning.pi.gain),
        lqr=_design_lqr(authority, tuning.lqr),
        mpc=_design_mpc(authority, tuning.mpc),
        smc=_design_smc(car, authority, tuning.smc),
        curvature=CurvatureGains(pi=curvature_pi, guard=tuning.curvature.guard),
        inertia_share=tuning.feedforward.inertia,
    )
    if tuning.law == Law.OWN:
        gains = own_gains(tuning.own)
        calibration.own[: len(gains)] = gains
    return calibration


def with_law(caller: Kernel[P, R], tuning: LawTuning) -> Kernel[P, R]:
    """The tick, or one of its blocks, as this tuning runs it: with the user's own law in the slot, if there is one."""
    return caller.replacing(own_law, own_kernel(tuning.own)) if tuning.law == Law.OWN else caller


def _design_pi(car: CarModel, authority: Authority, tuning: PiTuning, factor: float) -> PiGains:
    ki = KI_PER_INERTIA * car.yaw_inertia
    # The source's rule leans on the tyres' own damping. These bounds hold for a sliding car, which has none.
    least = math.sqrt(KI_PER_INERTIA) * car.yaw_inertia
    most = max(2.0 * least, authority.bandwidth * car.yaw_inertia)
    speeds = [(point + 1) * SCHEDULE_SPACING for point in range(SCHEDULE_POINTS)]
    slowed = min(authority.bandwidth / HALF_GAIN_FREQUENCY, 1.0)  # slow actuators or a long step get a slower loop
    kp = tuning.kp or [slowed * min(max(_half_gain_kp(car, speed, ki), least), most) for speed in speeds]
    gains = PiGains(ki=factor * (slowed**2 * ki if tuning.ki is None else tuning.ki), sideslip=tuning.sideslip)
    gains.sliding_kp = 0.0 if tuning.kp else factor * SLIDING_SHARE * authority.bandwidth * car.yaw_inertia
    gains.kp[:] = [factor * value for value in kp]
    return gains


def _half_gain_kp(car: CarModel, speed: float, ki: float) -> float:
    """The root of |Kp + Ki/s| = |Kp + Ki/s + Mz/r| / 2 on the linear single-track model, a quadratic in Kp."""
    front, rear = car.stiffness_front, car.stiffness_rear
    balance = rear * car.rear_length - front * car.front_length
    damping = (front * car.front_length**2 + rear * car.rear_length**2) / speed
    s = 1j * HALF_GAIN_FREQUENCY
    sideslip = (balance / (car.mass * speed**2) - 1.0) / (s + (front + rear) / (car.mass * speed))
    rest = car.yaw_inertia * s + damping - balance * sideslip + ki / s
    discriminant = rest.real**2 + 3.0 * (abs(rest) ** 2 - 4.0 * abs(ki / s) ** 2)
    return (rest.real + math.sqrt(max(discriminant, 0.0))) / 3.0


def _design_lqr(authority: Authority, tuning: LqrTuning) -> LqrGains:
    return LqrGains(
        moment=tuning.gain * (tuning.moment or 0.0),
        bandwidth=tuning.gain * authority.bandwidth,
        integral_rate=tuning.integral,
    )


def _design_mpc(authority: Authority, tuning: MpcTuning) -> MpcGains:
    gains = MpcGains(
        interval=tuning.interval,
        bandwidth=tuning.gain * authority.bandwidth,
        smoothing=tuning.smoothing,
        envelope=tuning.envelope,
        moment=authority.moment,
        rate=authority.rate,
        lag=authority.lag,
        max_iterations=tuning.max_iterations,
    )
    gains.block_start[:] = MPC_BLOCK_STARTS
    return gains


def _design_smc(car: CarModel, authority: Authority, tuning: SmcTuning) -> SmcGains:
    reaching = tuning.reaching or authority.moment / car.yaw_inertia
    return SmcGains(reaching=reaching, layer=reaching / (tuning.gain * authority.bandwidth), sideslip=tuning.sideslip)
