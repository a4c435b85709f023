"""The trimmed, adaptive median filter TG-AMF of Reddy and Monisha (2025), and a causal form."""

import numpy as np

from controllers.health.linear import Floats

_NEAREST, _REACH, _THRESHOLD = 4, 5, 0.1
_FEWEST_CLEAN = 3


def usual_range(series: Floats) -> Floats:
    """Of each column. Percentiles, or the outliers would set their own threshold."""
    return np.asarray(np.ptp(np.nanquantile(series, [0.02, 0.97], axis=0), axis=0))


def tg_amf(series: Floats, span: Floats | float, *, causal: bool) -> Floats:
    """Clean one cell's (cycle, feature) table. `span` must come from training data."""
    spans = np.broadcast_to(span, series.shape[1])
    columns = zip(series.T, spans, strict=True)
    return np.column_stack([_clean(each, _THRESHOLD * size, causal) for each, size in columns])


def _clean(values: Floats, threshold: float, causal: bool) -> Floats:
    count = len(values)
    offsets = np.arange(-2 * _REACH, 0) if causal else np.r_[-_REACH:0, 1 : _REACH + 1]
    around = np.arange(count)[:, None] + offsets
    neighbours = np.where(
        (around >= 0) & (around < count), values[around.clip(0, count - 1)], np.nan
    )
    # The rank-ordered absolute difference. It is NaN, and flags nothing, with too few neighbours.
    road = np.sort(np.abs(neighbours - values[:, None]), axis=1)[:, :_NEAREST].sum(axis=1)
    flagged = (road > threshold) | np.isnan(values)
    cleaned, clean = values.copy(), np.flatnonzero(~flagged)
    for index in np.flatnonzero(flagged):
        usable = clean[clean < index] if causal else clean
        distances = np.abs(usable - index)
        if usable.size:
            reach = max(_REACH, np.sort(distances)[:_FEWEST_CLEAN][-1])
            near = np.sort(values[usable[distances <= reach]])
            cleaned[index] = near[len(near) // 4 : len(near) - len(near) // 4].mean()
    return cleaned
