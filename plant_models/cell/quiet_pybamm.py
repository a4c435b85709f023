"""PyBaMM, imported with its telemetry and first-run prompt switched off."""

import os
import warnings

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"

import pybamm

# PyBaMM hands SciPy an option that it does not know, each time that a solve is hard.
warnings.filterwarnings("ignore", "Unknown solver options")

__all__ = ["pybamm"]
