"""Before pytest's workers start, compile what each of them would need first, with the work shared out."""

import compileall
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest


def compile_part(name):
    from yawline.controller.tick import BLOCKS
    from yawline.hil.setup.plant_side import compile_plant_side

    return compile_plant_side() if name == "plant" else BLOCKS[name].address


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    workers = session.config.getoption("numprocesses", None)
    if not workers or os.environ.get("PYTEST_XDIST_WORKER"):
        return
    from yawline.controller.tick import BLOCKS

    # Where Python is told to write no bytecode, each of some hundred commands would translate the source again.
    for package in Path(__file__).parents[1].glob("*/__init__.py"):
        compileall.compile_dir(package.parent, quiet=2)
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(compile_part, ["plant", *BLOCKS]))
