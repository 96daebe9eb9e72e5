"""The controller's FMU under FMPy, fed with a run's true signals. It prints the largest sideslip error in degrees.

yawline export fmu --out fmu
yawline run lane-change-challenging --out lane
python fmpy_replay.py
"""

import fmpy
import numpy as np

from yawline.hil.signals_file import read_signals

log = read_signals("lane/signals.csv")
variables = fmpy.read_model_description("fmu/yawline.fmu").modelVariables
names = [v.name for v in variables if v.causality == "input" and v.name in log.dtype.names]
inputs = np.rec.fromarrays([log[name] for name in ["t", *names]], names=["time", *names])
result = fmpy.simulate_fmu("fmu/yawline.fmu", input=inputs, stop_time=log["t"][-1], output_interval=0.01)
print(np.degrees(abs(result["beta_est"][1:] - log["beta"][:-1]).max()))
