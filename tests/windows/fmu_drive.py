"""The same use of an FMU on either system."""

import fmpy
import numpy as np


def drive_fmu(fmu, signals):
    """Its outputs, with a run's signals as its inputs."""
    variables = fmpy.read_model_description(str(fmu)).modelVariables
    names = [v.name for v in variables if v.causality == "input" and v.name in signals.dtype.names]
    inputs = np.rec.fromarrays([signals[name] for name in ["t", *names]], names=["time", *names])
    return np.asarray(fmpy.simulate_fmu(str(fmu), input=inputs, stop_time=signals["t"][-1], output_interval=0.01))
