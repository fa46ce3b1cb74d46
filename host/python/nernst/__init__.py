"""Multiphysics for excitable cells and soft tissue.

import nernst
result = nernst.example("cable/squid-axon").run(temperature="6.3 degC")
result.measures["conduction_velocity"], result.traces["v1"], result.to_xarray()
"""

from nernst._model import Model, example, load
from nernst._native import ModelError, RunError, __version__, convert
from nernst._result import Report, Result, compare
from nernst._simulation import Simulation

__all__ = [
    "Model",
    "ModelError",
    "Report",
    "Result",
    "RunError",
    "Simulation",
    "__version__",
    "compare",
    "convert",
    "example",
    "load",
]
