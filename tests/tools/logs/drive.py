"""A made-up drive that obeys the physics, and the files that it can be saved as."""

import numpy as np

NAMES = ("t", "steer", "vx", "ax", "ay", "yaw_rate", "beta")


def drive(seconds=2.0, wheelbase=2.35):
    t = np.arange(round(100 * seconds)) / 100
    vx = 15 + 3 * np.sin(0.3 * t)
    steer = 0.03 * np.sin(0.9 * t) + 0.01 * np.sin(2.3 * t)
    yaw_rate = 0.85 * vx * steer / wheelbase
    columns = (t, steer, vx, 0.9 * np.cos(0.3 * t), vx * yaw_rate, yaw_rate, -0.02 * yaw_rate)
    return {name: np.round(values, 6) for name, values in zip(NAMES, columns, strict=True)}


def as_csv(columns):
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    return "\n".join([",".join(columns), *(",".join("" if v != v else repr(v) for v in row) for row in rows)]) + "\n"


def save(folder, columns, name="log.csv"):
    (folder / name).write_text(as_csv(columns))
    return folder / name


def assert_same(log, columns, tolerance=1e-12):
    found = {"t": log.t, **log.inputs, **log.reference}
    assert found.keys() == columns.keys()
    for name, values in found.items():
        np.testing.assert_allclose(values, columns[name], atol=tolerance, rtol=0, err_msg=name)
