"""Yamaçli's hybrid decision: trust the network that is best at the class that it names."""

from collections.abc import Sequence

import numpy as np

from controllers.health.linear import Floats
from controllers.health.pack.generator import Integers

RULES = ("accuracy", "F1", "precision", "recall", "specificity")


def confusion(actual: Integers, named: Integers, classes: int) -> Integers:
    """Counts by (actual, named) class."""
    return np.bincount(actual * classes + named, minlength=classes**2).reshape(classes, classes)


def class_scores(matrix: Integers, rule: str) -> Floats:
    hits = np.diag(matrix)
    false, missed = matrix.sum(axis=0) - hits, matrix.sum(axis=1) - hits
    others = matrix.sum() - hits - false - missed
    right, wrong = {
        "accuracy": (hits + others, false + missed),
        "F1": (2 * hits, false + missed),
        "precision": (hits, false),
        "recall": (hits, missed),
        "specificity": (others, false),
    }[rule]
    return np.asarray(right / np.maximum(right + wrong, 1))


def decide(answers: Sequence[Integers], validation: Sequence[Integers], rule: str) -> Integers:
    """`validation` holds each network's confusion matrix on validation data."""
    pairs = zip(answers, validation, strict=True)
    trust = np.array([class_scores(matrix, rule)[named] for named, matrix in pairs])
    return np.asarray(np.choose(trust.argmax(axis=0), answers))
