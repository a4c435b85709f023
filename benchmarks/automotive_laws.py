"""Fit the fade laws of automotive NMC, NCA and LFP cells, and write them into the package.

No test of such cells is among our data, so each law is fitted to the losses that are published
for whole cars, over years that the BMS's model plans. Set COSIM_DATA to the measured data.
"""

import json
import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from recording import record
from scipy.optimize import least_squares

import cosim
from controllers.averaging import Means
from controllers.health.onboard.planned_day import DayModel
from controllers.protocols import Sample
from cosim.foundations.text_table import TextTable, number
from cosim.loop.bms.calibrations import calibration_for
from cosim.loop.charge_maps import charge_map
from cosim.loop.packs import build_pack, cell_spec, with_fade_law
from cosim.workflows.health.life.plants import rating_of
from cosim.workflows.health.planned_year import plan_year
from cosim.workflows.health.twin import steps_of
from plant_models.cell.fade_laws import LAWS_FOLDER, AutomotiveLaw, read_fade_law
from plant_models.fade_law import FadeLaw, Steps, Term, Tested
from plant_models.fitting.ageing_forms import Draw

DATA = Path(os.environ["COSIM_DATA"])
# The cars that stand for each fleet, and their shares of it. Most have a large pack.
CARS = {
    "nmc": {"vw-id3": 0.75, "bmw-i3": 0.25},
    "nca": {"tesla-model3-lr": 1.0},
    "lfp": {"tesla-model3-lfp": 1.0},
}
BLAST_CELLS = {"nmc": r"(?i)nmc.*(?:50|75)Ah", "nca": "Nca", "lfp": "Lfp"}
BLAST_YEARS = (1, 2, 4, 6, 10)
# The fleets' climates are not known.
TEMPERATE = ("los-angeles", "chicago")
NEW_KWH, KM_A_MILE = 77.3, 1.609
# Geotab's published losses a year, for slow charging and for frequent fast charging.
GEOTAB = {"commuter": 0.015, "fast-charger": 0.03}
# Full cycles to 80 % by cycling alone: estimates from the ranges that are published for such cells.
USUAL_CYCLES = {"nmc": 3500.0, "nca": 2000.0, "lfp": 6000.0}
TESTED = Tested(coldest_c=-15.0, hottest_c=48.0, charge_c_rate=3.0, discharge_c_rate=3.0)
RESTS_ON = {
    "nmc": "The NMC ageing is fitted to Geotab's published fleet averages and to BLAST-Lite's "
    "models of large cells, and to no test of this car's cell.",
    "nca": "The NCA ageing is fitted to a fleet of Model 3s up to six years old, with the effect "
    "of climate from BLAST-Lite's model of an NCA cell.",
    "lfp": "The LFP ageing is fitted to BLAST-Lite's model of a large cell and to Geotab's "
    "published averages over all chemistries, and to no fleet of LFP cars.",
}


class Loss(NamedTuple):
    """`tolerance` is of its logarithm. With `km_a_year`, the use's driving is scaled to that."""

    source: str
    use: str
    climates: tuple[str, ...]
    years: float
    lost: float
    tolerance: float
    km_a_year: float | None = None


@cache
def mean_day(car, use, climate):
    """The steps of all its days, each shortened by its share; and the distance of a year."""
    scenario = cosim.Scenario.of({"car": car, "weather": climate, "life.use": use})
    scenario = scenario.with_overrides({"bms.sheet_error": 0.0})
    rating = rating_of(build_pack(scenario).pack)
    calibration = calibration_for(scenario, rating, own_pack=True)
    limit = charge_map(scenario, calibration, own_pack=True)[0]
    model = DayModel(rating, calibration, limit, 1.0, scenario.controller.limit_c)
    model.observe(Means(60, 1, 0, 0, 0, 0, 0, 25, 0, 0), Sample(60, 0, 0, 25))
    year, days = plan_year(scenario, rating), []
    # The laws are fitted at each day's mean air, since a fleet's hours are not known.
    planned = [
        day._replace(driving_c=[np.mean(day.driving_c)], parking_c=[np.mean(day.parking_c)])
        for day in year.days
    ]
    for day, intervals in zip(planned, model.intervals(planned, 0.93), strict=True):
        intervals[:, 0] *= day.share
        days.append(steps_of(intervals))
    return Steps(*map(np.concatenate, zip(*days, strict=True))), 365 * year.distance_km


def predicted(law, cars, losses):
    return sum(share * of_one_car(law, car, losses) for car, share in cars.items())


def of_one_car(law, car, losses):
    @cache
    def exposures(use, climate):
        return law.exposures(mean_day(car, use, climate)[0]).sum(axis=0)

    by_day = np.array([*(term.per == "day" for term in law.terms), False])

    def lost(each, climate):
        usual_km = mean_day(car, each.use, climate)[1]
        scale = np.where(by_day, 1.0, (each.km_a_year or usual_km) / usual_km)
        return law.worn(0.0, 365 * each.years * scale * exposures(each.use, climate))

    return np.array([np.mean([lost(each, c) for c in each.climates]) for each in losses])


def published(chemistry):
    table = pd.read_csv(DATA / "fleet_fade" / "blast_lite_commuter.csv")
    cells = table[table["model"].str.contains(BLAST_CELLS[chemistry])]
    for city, rows in cells.groupby("city"):
        for years in BLAST_YEARS:
            lost = np.exp(np.log(rows[f"loss_pct_{years}y"] / 100).mean())
            yield Loss("BLAST-Lite", "commuter", (city,), years, lost, 0.2)
    for use, lost_a_year in GEOTAB.items():
        if chemistry != "nca" or use != "commuter":
            tolerance = 0.08 if chemistry == "nmc" else 0.2
            for years in (4, 8):
                yield Loss("Geotab", use, TEMPERATE, years, years * lost_a_year, tolerance)
    for years, cars in fleet().groupby("Year") if chemistry == "nca" else ():
        for _, third in cars.groupby(pd.qcut(cars["km"], 3)):
            lost, km_a_year = third["lost"].median(), third["km"].median() / years
            yield Loss("Model 3 fleet", "commuter", TEMPERATE, years, lost, 0.08, km_a_year)


def fleet():
    cars = pd.read_csv(DATA / "fleet_fade" / "model3_lr.csv")
    return cars.assign(lost=1 - cars["kWh"] / NEW_KWH, km=KM_A_MILE * cars["Mileage"])


@cache
def by_soc(chemistry):
    """Calendar ageing against SOC, from the storage tests of a small cell, never falling."""
    if chemistry == "lfp":
        tests = pd.read_csv(DATA / "ageing_tests" / "sony_lfp_storage.csv")
        kept = tests[tests["temperature_c"] == 40].groupby("storage_soc")["capacity_ah"]
        # The loss goes with the root of the rate.
        rates = (1 - kept.last() / kept.first()) ** 2
        socs, rates = rates.index.to_numpy(), rates.to_numpy()
    else:
        term = next(t for t in m50().terms if t.per == "day" and t.slowing)
        socs, rates = np.array(term.socs), np.array(term.rates)
    rates = np.maximum.accumulate(rates)
    return socs, rates / np.interp(0.8, socs, rates)


def m50():
    return read_fade_law(with_fade_law(cell_spec("SPMe", "lg-m50")))


def law_of(chemistry, draw):
    def term(per, rate, per_k, slowing, socs=(0.5,), shape=1.0, **more):
        rates, slopes = (rate * np.ones(len(socs)) * shape).tolist(), (per_k, per_k)
        keys = dict(zip(("cold_per_k", "warm_per_k"), slopes, strict=True)) | more
        return Term(per=per, socs=[*map(float, socs)], rates=rates, slowing=slowing, **keys)

    socs, shape = by_soc(chemistry)
    per_k, a_cycle = draw.around(0.06, 0.02), 0.2 / USUAL_CYCLES[chemistry]
    deep = next(t for t in m50().terms if t.per == "cycle" and t.slowing)
    terms = [
        term("day", draw.times(2e-5, 1.5), per_k, draw.times(1.0, 0.3, 4), socs, shape),
        # As in the M50, the wear that never slows does not depend on the SOC.
        term("day", draw.times(6e-6, 1.0), per_k, 0.0),
        term("cycle", draw.times(a_cycle, 0.4), 0.01, 0.5, depth_power=deep.depth_power),
        term("charge", draw.times(a_cycle, 1.0), -0.02, 0.5, c_rates=[0.6, 1.5]),
    ]
    exponent, plating = m50().resistance_exponent, m50().plating
    return FadeLaw(terms=terms, plating=plating, resistance_exponent=exponent, tested=TESTED)


def fit(chemistry, losses):
    """BLAST-Lite's level is one uncertain figure, so its rows mostly tell the shape."""
    lost, tolerances = np.transpose([(each.lost, each.tolerance) for each in losses])
    is_blast = np.array([each.source == "BLAST-Lite" for each in losses])

    def errors(numbers):
        law = law_of(chemistry, Draw(numbers[1:]))
        misses = (
            np.log(predicted(law, CARS[chemistry], losses) / lost) - 0.35 * numbers[0] * is_blast
        )
        return np.r_[misses / tolerances, numbers]

    return law_of(chemistry, Draw(least_squares(errors, np.zeros(7)).x[1:]))


def spread():
    """Of the logarithm of the rate, which the loss follows to a power of about 0.65."""
    older = fleet().query("Year == 6")["lost"]
    return round(float(np.diff(np.log(older.quantile([0.16, 0.84])))[0] / 2 / 0.65), 2)


def main():
    rows = []
    for chemistry, cars in CARS.items():
        law = fit(chemistry, losses := [*published(chemistry)])
        text = AutomotiveLaw(
            rests_on=RESTS_ON[chemistry], spread=spread(), law=law
        ).model_dump_json()
        keys = json.loads(text, parse_float=lambda x: float(f"{float(x):.4g}"))
        (LAWS_FOLDER / f"{chemistry}.json").write_text(json.dumps(keys, indent=1) + "\n", "utf-8")
        for each, lost in zip(losses, predicted(law, cars, losses), strict=True):
            if each.source != "BLAST-Lite" or each.years in (4, 10):
                use = f"{each.km_a_year:,.0f} km a year" if each.km_a_year else each.use
                where = " and ".join(each.climates)
                figures = (number(100 * x, 1) for x in (each.lost, lost))
                rows.append([chemistry.upper(), each.source, use, where, str(each.years), *figures])
    headers = "Law", "Fitted to", "Use", "Climate", "Years", "Published loss, %", "The law's, %"
    record("automotive_laws", TextTable(headers, rows))


if __name__ == "__main__":
    main()
