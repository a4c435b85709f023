"""The two ways in which a plant goes wrong."""


class PlantInputError(ValueError):
    """The plant cannot be built from what the user gave. The message names the remedy."""


class PlantError(RuntimeError):
    """The plant failed while running."""
