"""The former name of `CoolingSystem`."""

from plant_models.thermal.cooling import CoolingSystem as CoolingCircuit

__all__ = ["CoolingCircuit"]
