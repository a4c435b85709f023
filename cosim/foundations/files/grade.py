"""Road grade from a noisy or coarsely rounded elevation."""

import numpy as np

from cosim.foundations.files.records import Floats

STEEPEST = 0.3

_GRID_M = 5.0
_MOST_GRID_POINTS = 2_000_000
# Whole-metre steps of elevation then ripple the grade by well under one per cent.
_SMOOTHING_M = 80.0


def grade_from_elevation(
    time_s: Floats, speed_kmh: Floats, elevation_m: Floats, notes: list[str]
) -> Floats:
    """Smooth over distance, not time, so that drift at a standstill is no cliff."""
    from scipy.ndimage import gaussian_filter1d

    steps_m = np.diff(time_s) * (speed_kmh[1:] + speed_kmh[:-1]) / 7.2
    distance_m = np.append(0.0, np.cumsum(steps_m))
    if distance_m[-1] < 4 * _GRID_M:
        notes.append("too short a distance to take a grade from the elevation: taken as flat")
        return np.zeros_like(time_s)
    points = min(int(distance_m[-1] / _GRID_M) + 1, _MOST_GRID_POINTS)
    grid_m, spacing_m = np.linspace(0, distance_m[-1], points, retstep=True)
    height_m = np.interp(grid_m, distance_m, elevation_m)
    height_m[[0, -1]] = elevation_m[[0, -1]]
    # Reflection at the ends keeps the sum of the rises, which is the net climb.
    width = max(_SMOOTHING_M, float(np.median(steps_m[steps_m > 0]))) / spacing_m
    rise = gaussian_filter1d(np.diff(height_m) / spacing_m, width, mode="reflect")
    notes.append(
        f"grade from elevation, smoothed over {_SMOOTHING_M:g} m; "
        f"net climb {elevation_m[-1] - elevation_m[0]:,.0f} m"
    )
    if (steep := np.abs(rise) > STEEPEST).any():
        limited = np.clip(rise, -STEEPEST, STEEPEST)
        rise = np.clip(limited + np.mean(rise - limited), -STEEPEST, STEEPEST)
        notes.append(
            f"limited the grade to {STEEPEST:.0%} over {steep.sum() * spacing_m:,.0f} m, "
            "and spread the rest of that climb over the trip"
        )
    # The wheels measure distance along the road, so the rise per metre is a sine.
    sine = np.interp(distance_m, (grid_m[1:] + grid_m[:-1]) / 2, rise)
    return np.asarray(sine / np.sqrt(1 - sine**2))
