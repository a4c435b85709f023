"""The figures of the BMS's thermal model, and the entropic heat, from records of temperature.

Each figure has a usual value, which holds where the records say nothing, and bounds.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from controllers.thermal_model import ThermalModel
from cosim.workflows.bms_calibration.thermal_replay import ENTROPIC_SOCS, Blocks, replayed
from plant_models.fitting.trace import Floats

_USUAL_ENTROPIC_V, _ENTROPIC_STEP_SHARE = 0.06, 0.5
# An error lasts for minutes, so a record has one independent reading in this time, up to a number.
_ERROR_LASTS_S, _MOST_READINGS = 200.0, 40.0
_MOST_EVALUATIONS, _NUDGE = 30, 1e-5
# A form with more to it must cut the misfit to the first share. None is tried once the misfit is
# within the second share of a usual one.
_BETTER_SHARE, _CLOSE_SHARE = 0.9, 0.3
_NO_EFFECT_K, _NO_LIMITS_C = 0.2, (-50.0, 150.0)
# With one mass, the coolant is a trifle that follows the cells within a fraction of a second.
_TRIFLE, _FOLLOWS_PER_S = 1e-3, 1.0


class Figure(NamedTuple):
    """`spread` is a standard deviation: of the logarithm, unless it `is_linear`."""

    usual: float
    spread: float
    low: float
    high: float
    is_linear: bool = False

    def at(self, deviations: Any) -> Any:
        step = self.spread * deviations
        return self.usual + step if self.is_linear else self.usual * np.exp(step)

    def deviations_of(self, value: float) -> float:
        away = value - self.usual if self.is_linear else np.log(value / self.usual)
        return float(away / self.spread)


class Expected(NamedTuple):
    """What is known before the fit.

    `error_k` is a usual misfit. A thermometer that reads in steps of `resolution_k` leaves each
    record's first temperature open by half of one. One that `may_lead` may sit on a light part of
    the pack, such as a terminal, which warms ahead of the rest.
    """

    heat_capacity_j_k: Figure
    air_tau_s: float
    error_k: float
    lag_s: Figure | float = 0.0
    resolution_k: float = 0.0
    may_lead: bool = False


class ThermalFit(NamedTuple):
    """`spreads` are standard deviations, as shares, of the model's figures and of `entropic`.

    `misfit_k` is the RMSE, less the part that the thermometer's rounding explains.
    """

    model: ThermalModel
    entropic_v: Floats
    lag_s: float
    has_two_masses: bool
    misfit_k: float
    spreads: Mapping[str, float]


def fit_thermal(blocks: Blocks, expected: Expected, show: Callable[[float], None]) -> ThermalFit:
    forms = list(_forms(blocks, expected))
    best = None
    for done, form in enumerate(forms, start=1):
        fit = _fit(blocks, form, expected)
        if best is None or fit.misfit_k < _BETTER_SHARE * best.misfit_k:
            best = fit
        show(done / len(forms))
        if best.misfit_k < _CLOSE_SHARE * expected.error_k:
            break
    assert best is not None
    return best._replace(model=_without_the_unseen(blocks, best, expected.resolution_k))


def _forms(blocks: Blocks, expected: Expected) -> Iterator[dict[str, Figure | float]]:
    """The simplest first: one mass or two, and actuators of a fixed power or a conductance."""
    j_k = expected.heat_capacity_j_k.usual
    air_w_k = j_k / expected.air_tau_s
    shows_coolant = np.isfinite([blocks.coolant_c, blocks.given_coolant_c]).any()
    cools, heats = blocks.cooling.any(), blocks.heating.any()
    seen_c = np.array([blocks.cells_c, blocks.coolant_c])
    one_mass: dict[str, Figure | float] = {
        "cells_j_k": expected.heat_capacity_j_k,
        "cells_to_air_w_k": Figure(air_w_k, 1.5, air_w_k / 30, air_w_k * 300),
        "stored_share": Figure(0.15, 0.1, 0.0, 0.6, is_linear=True),
        "stored_s": Figure(200.0, 0.5, 30.0, 1000.0),
        "lag_s": expected.lag_s,
        "still_fraction": 1.0,
        "coolant_to_air_w_k": 0.0,
    }
    two_masses = one_mass | {
        "coolant_j_k": Figure(j_k / 5, 1.5, j_k / 1000, j_k * 10),
        "plate_w_k": Figure(j_k / 500, 2.0, j_k / 1e5, j_k),
        "coolant_to_air_w_k": Figure(air_w_k / 2, 1.5, air_w_k / 1000, air_w_k * 100),
    }
    if cools or heats:
        two_masses["still_fraction"] = Figure(0.5, 0.5, 0.0, 1.0, is_linear=True)
        two_masses["full_flow_at"] = Figure(0.25, 1.0, 0.02, 1.0)
    masses = [two_masses] if shows_coolant else [one_mass, *[two_masses] * bool(cools or heats)]
    if expected.may_lead and not shows_coolant:
        light = {
            "cells_j_k": Figure(j_k / 3, 1.5, j_k / 20, j_k * 10),
            "coolant_j_k": expected.heat_capacity_j_k,
            "plate_w_k": Figure(j_k / 50, 1.5, j_k / 1000, j_k),
        }
        masses.append(one_mass | light)
    power_w = Figure(j_k / 100, j_k / 10, 0.0, 10 * j_k, is_linear=True)
    # A limit starts just past the extreme that was seen, where it first shows in the misfit.
    least_c = float(np.nanmin(seen_c[:, blocks.cooling > 0], initial=25.0))
    most_c = float(np.nanmax(seen_c[:, blocks.heating > 0], initial=25.0))
    for form in masses:
        for taper_k in (3.0, 60.0) if cools or heats else (3.0,):
            yield form | {
                "chiller_w": power_w if cools else 0.0,
                "heater_w": power_w if heats else 0.0,
                "min_coolant_c": Figure(least_c - 2, 30.0, -100.0, 60.0, True) if cools else 15.0,
                "max_coolant_c": Figure(most_c + 0.7 * taper_k, 30.0, 0.0, 600.0, True)
                if heats
                else 50.0,
                "taper_k": Figure(taper_k, 1.5, 0.5, 300.0) if cools or heats else taper_k,
            }


def _fit(blocks: Blocks, form: Mapping[str, Figure | float], expected: Expected) -> ThermalFit:
    free = {name: each for name, each in form.items() if isinstance(each, Figure)}
    knots = len(ENTROPIC_SOCS)
    count = len(free) + knots
    ends = [[each.deviations_of(end) for end in (each.low, each.high)] for each in free.values()]
    low, high = np.transpose(ends + [[-10.0, 10.0]] * knots)
    smooth = np.diff(np.eye(count)[len(free) :], axis=0) / _ENTROPIC_STEP_SHARE
    prior = np.vstack([np.eye(count), smooth])
    whole_s = blocks.step_s.sum(axis=0)
    weights = blocks.step_s / np.maximum(_ERROR_LASTS_S, whole_s / _MOST_READINGS)
    seen_c = np.array([blocks.cells_c, blocks.coolant_c])
    scored = np.isfinite(seen_c) & (weights > 0)
    root = np.sqrt(np.broadcast_to(weights, seen_c.shape)[scored]) / expected.error_k
    shares = (weights * scored[0] / (weights * scored[0]).sum(axis=0).clip(min=1e-12))[..., None]

    def unpacked(numbers: Floats) -> tuple[dict[str, Any], Floats, Any]:
        figures: dict[str, Any] = dict(form)
        figures |= {name: each.at(numbers[n]) for n, (name, each) in enumerate(free.items())}
        figures.setdefault("coolant_j_k", _TRIFLE * figures["cells_j_k"])
        figures.setdefault("plate_w_k", _FOLLOWS_PER_S * figures["cells_j_k"])
        lag_s = figures.pop("lag_s")
        return figures, _USUAL_ENTROPIC_V * numbers[len(free) :], lag_s

    @lru_cache(maxsize=1)
    def evaluated(*numbers: float) -> tuple[Floats, Floats]:
        """The errors and their slopes, which cost little more than the errors alone."""
        variants = np.array(numbers)[:, None] + _NUDGE * np.eye(count, count + 1, 1)
        errors_k = np.array(replayed(blocks, *unpacked(variants))) - seen_c[..., None]
        if half_k := expected.resolution_k / 2:
            mean_k = (shares * np.nan_to_num(errors_k[0])).sum(axis=0)
            errors_k[0] -= half_k * np.tanh(mean_k / half_k)
        errors = np.vstack([root[:, None] * errors_k[scored], prior @ variants])
        return errors[:, 0], (errors[:, 1:] - errors[:, :1]) / _NUDGE

    def errors_at(numbers: Floats) -> Floats:
        return evaluated(*numbers)[0]

    def slopes_at(numbers: Floats) -> Floats:
        return evaluated(*numbers)[1]

    found = least_squares(
        errors_at,
        np.zeros(count),
        slopes_at,
        bounds=(low, high),
        max_nfev=_MOST_EVALUATIONS,
        ftol=1e-3,
    )
    misfit = float(np.sum(found.fun[: len(root)] ** 2))
    rmse_k = float(np.sqrt(misfit / np.sum(root**2)))
    # The records are trusted no further than they were matched.
    slopes = np.asarray(found.jac)[: len(root)] * expected.error_k / max(rmse_k, 1e-3)
    precision = slopes.T @ slopes + prior.T @ prior
    if "taper_k" in free:
        # Of a conductance only the power over the taper shows, so the taper is taken as known.
        taper = [*free].index("taper_k")
        precision[taper, taper] *= 1e6
    deviations = np.sqrt(np.diag(np.linalg.inv(precision)))
    figures, entropic_v, lag_s = unpacked(found.x)
    spreads = {
        name: float(each.spread * by / (max(abs(figures[name]), 1e-9) if each.is_linear else 1))
        for (name, each), by in zip(free.items(), deviations, strict=False)
        if name in figures
    }
    entropic_size = float(np.linalg.norm(found.x[len(free) :]))
    spreads["entropic"] = float(np.linalg.norm(deviations[len(free) :]) / max(entropic_size, 1e-9))
    model = ThermalModel(**{name: float(value) for name, value in figures.items()})
    misfit_k = float(np.sqrt(max(rmse_k**2 - expected.resolution_k**2 / 12, 0.0)))
    return ThermalFit(model, entropic_v, float(lag_s), "plate_w_k" in form, misfit_k, spreads)


def _without_the_unseen(blocks: Blocks, fit: ThermalFit, resolution_k: float) -> ThermalModel:
    """Drop an actuator, or its limit, if the records are all but the same without it."""
    model = fit.model
    absent = {"chiller_w": 0.0, "heater_w": 0.0}
    absent |= (
        {"min_coolant_c": min(model.min_coolant_c, _NO_LIMITS_C[0])} if model.chiller_w else {}
    )
    absent |= {"max_coolant_c": max(model.max_coolant_c, _NO_LIMITS_C[1])} if model.heater_w else {}
    figures, variants = model.model_dump(), np.arange(len(absent) + 1)
    for n, (name, value) in enumerate(absent.items(), start=1):
        figures[name] = np.where(variants == n, value, figures[name])
    entropic_v = np.tile(fit.entropic_v[:, None], len(variants))
    found_c = np.array(replayed(blocks, figures, entropic_v, fit.lag_s))
    effects_k = np.abs(found_c[..., 1:] - found_c[..., :1]).max(axis=(0, 1, 2))
    unseen = effects_k < max(_NO_EFFECT_K, resolution_k / 2)
    return model.model_copy(update=dict(compress(absent.items(), unseen)))
