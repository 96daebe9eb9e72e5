"""Seeded damage to a file, of the kinds that disks, cables and editors do."""

import random


def cut(content, seed):
    return content[: random.Random(seed).randrange(len(content))]


def garbled(content, seed):
    draw, damaged = random.Random(seed), bytearray(content)
    for _ in range(draw.choice([1, 1, 2, 8])):
        at, size = draw.randrange(len(damaged) + 1), draw.choice([1, 1, 4, 8, 40])
        filling = draw.choice([draw.randbytes(size), bytes(size), b"\xff" * size, b"9" * size, b"\n", b'"', b""])
        damaged[at : at + draw.choice([len(filling), size])] = filling
    return cut(bytes(damaged), seed) if damaged and draw.random() < 0.2 else bytes(damaged)
