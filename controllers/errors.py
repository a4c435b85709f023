"""Errors that the user can put right."""


class PredictorInputError(ValueError):
    """A model file, training set or missing extra. The message names the remedy."""
