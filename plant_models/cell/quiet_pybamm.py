"""PyBaMM, imported with its telemetry and first-run prompt switched off."""

import os

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"

import pybamm

__all__ = ["pybamm"]
