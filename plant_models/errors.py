"""The ways in which a plant goes wrong."""


class PlantInputError(ValueError):
    """The plant cannot be built from what the user gave. The message names the remedy."""


class PlantError(RuntimeError):
    """The plant failed while running."""


class ThermalSystemError(PlantError):
    """An FMU in the place of the plant's thermal system failed. The message names the file."""
