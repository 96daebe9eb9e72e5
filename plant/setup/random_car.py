"""An ordinary road car of seven numbers, drawn from a seed."""

import numpy as np

from yawline.numerics.settings import Table

RANDOM_CAR = "random"


def random_car(seed: int) -> Table:
    """From a city car of 700 kg to a large SUV of 3,000 kg. The proportions are assumed."""
    size, *others = np.random.default_rng([seed, 3]).random(7).tolist()
    length, balance, width, height, radius, ratio = (2 * share - 1 for share in others)
    wheelbase, front_load = 2.3 + 0.8 * size + 0.15 * length, 0.53 + 0.09 * balance
    track = 1.4 + 0.3 * size + 0.05 * width
    body = {
        "mass": 700 + 2300 * size,
        "front_length": wheelbase * (1 - front_load),
        "rear_length": wheelbase * front_load,
        "track": track,
        "cg_height": track * (0.35 + 0.05 * height),
    }
    return {
        "body": {key: round(value, 3) for key, value in body.items()},
        "wheels": {"radius": round(0.28 + 0.1 * size + 0.02 * radius, 3)},
        "steering": {"ratio": round(15.5 + 3 * ratio, 1)},
    }
