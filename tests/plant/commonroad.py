"""CommonRoad's multi-body BMW 320i (Althoff and Wuersching), and the same car as a Yawline vehicle."""

import functools
import inspect

import numpy as np
from vehiclemodels.init_mb import init_mb
from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb

from yawline.numerics.settings import check
from yawline.plant.vehicle import Vehicle

parameters = functools.cache(parameters_vehicle2)
STEER, VX, YAW_RATE, VY = 2, 3, 5, 10  # places in CommonRoad's state


def bmw():
    """Every number is one of CommonRoad's parameters, or follows from them by its equations."""
    p = parameters()

    def axle(spring, damper, torsion, track, roll_centre, camber_per_travel):
        roll_stiffness = spring * track**2 / 2 - torsion
        in_springs = 1 / (1 + roll_stiffness / (p.K_zt * track**2 / 2))
        return {
            "spring": spring,
            "damper": damper,
            "roll_stiffness": roll_stiffness,
            "roll_centre_height": roll_centre,
            "camber_per_roll": 1 + camber_per_travel * in_springs * track / 2,
        }

    tyre = {name.replace("_", ""): value for name, value in vars(p.tire).items()}
    # CommonRoad's stiffness is pky1 times load: the Magic Formula's, far below the load of its peak.
    tyre |= {"fnomin": 3000.0, "pky2": 100.0, "pky1": 50 * tyre["pky1"]}
    # Its lateral shifts take the sign of camber, so that a tyre has none when upright.
    tyre |= {"phy1": 0.0, "pvy1": 0.0}
    # Its y axis points right, so the same lean gives a side force of the other sign in ISO 8855 axes.
    tyre |= {name: -tyre[name] for name in ("phy3", "pvy3", "rvy3")}
    content = {
        "body": {
            "mass": p.m,
            "front_length": p.a,
            "rear_length": p.b,
            "track": p.T_f,
            "track_rear": p.T_r,
            "cg_height": (p.m_s * p.h_s + (p.m_uf + p.m_ur) * p.R_w) / p.m,
            "yaw_inertia": p.I_z,
            "roll_inertia": p.I_Phi_s,
            "pitch_inertia": p.I_y_s,
        },
        "wheels": {
            "radius": p.R_w,
            "inertia": p.I_y_w,
            "unsprung_mass": p.m_uf / 2,
            "vertical_stiffness": p.K_zt,
            "rolling_resistance": 0.0,
        },
        "tyres": {"front": tyre},
        "steering": {"ratio": 1.0},
        "suspension": {
            "front": axle(p.K_sf, p.K_sdf, p.K_tsf, p.T_f, p.h_raf, p.D_f),
            "rear": axle(p.K_sr, p.K_sdr, p.K_tsr, p.T_r, p.h_rar, p.D_r),
        },
    }
    return check(Vehicle, content, "CommonRoad")


@functools.cache
def with_slip_at_the_axles():
    """CommonRoad's equations, with each slip angle taken from its axle's own lateral velocity.

    As published they take it from the sprung mass, which also moves sideways when it only rolls.
    """
    module = inspect.getmodule(vehicle_dynamics_mb)
    source, names = inspect.getsource(module), dict(vars(module))
    for of_body, of_axle in (("x[10] + p.a*x[5]", "x[15]"), ("x[10] - p.b*x[5]", "x[20]")):
        assert source.count(f"math.atan(({of_body} -") == 2
        source = source.replace(f"math.atan(({of_body} -", f"math.atan(({of_axle} -")
    exec(source, names)
    return names["vehicle_dynamics_mb"]


def start(speed):
    return init_mb([0, 0, 0, speed, 0, 0, 0], parameters())


def euler_step(state, steer_rate, step, equations=vehicle_dynamics_mb):
    """The next state, and the rates that led to it."""
    rates = equations(state, [steer_rate, 0.0], parameters())
    return [value + step * rate for value, rate in zip(state, rates, strict=True)], rates


def coast(speed, times, steer, equations=vehicle_dynamics_mb, step=0.001):
    """Yaw rate and the whole car's lateral acceleration at `times`, for the road-wheel angles at those times."""
    p, state, rows = parameters(), start(speed), []
    fine = np.arange(0, times[-1] + 2 * step, step)
    for steer_rate in (np.diff(np.interp(fine, times, steer)) / step).tolist():
        following, rates = euler_step(state, steer_rate, step, equations)
        vy_rate = (p.m_s * rates[VY] + p.m_uf * rates[15] + p.m_ur * rates[20]) / p.m
        rows.append((state[YAW_RATE], vy_rate + state[YAW_RATE] * state[VX]))
        state = following
    return [np.interp(times, fine[:-1], column) for column in np.transpose(rows)]


def relative_rms(ours, theirs):
    return float(np.sqrt(np.mean((ours - theirs) ** 2) / np.mean(theirs**2)))


def load_ratios():
    """Each axle's static load in CommonRoad, over the share of the weight that its yaw balance gives that axle."""
    p = parameters()
    shares = np.array([p.b, p.a]) / (p.a + p.b)
    return ((p.m_s * shares + [p.m_uf, p.m_ur]) / (p.m * shares)).tolist()
