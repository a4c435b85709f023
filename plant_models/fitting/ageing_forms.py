"""The forms of fade law that a fit chooses among, each as a function of standard normal numbers."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from plant_models.fade_law import FadeLaw, Floats, Plating, Term
from plant_models.fitting.ageing_tests import AgeingTest


class Form(NamedTuple):
    """With `tables` a rate may bend with SOC and temperature. `steady` terms never slow."""

    name: str
    tables: bool = True
    check_ups: bool = True
    steady: bool = True


FORMS = (
    Form("straight in SOC and temperature", tables=False, check_ups=False, steady=False),
    Form("tables over SOC", check_ups=False, steady=False),
    Form("tables, and wear by check-ups", steady=False),
    Form("tables, and steady terms", check_ups=False),
    Form("tables, wear by check-ups, and steady terms"),
)
MOST_NUMBERS = 64

_SOCS = {"day": (0.0, 0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0), "cycle": (0.0, 0.15, 0.4, 0.7, 1.0)}
# Of a typical cell: 10 % in three years or 700 cycles, at about 35 and 10 kJ/mol.
_USUAL_RATE, _USUAL_PER_K = {"day": 4e-5, "cycle": 7e-5}, {"day": 0.045, "cycle": 0.015}
_STEADY_SHARE = 0.15
# How far a rate's logarithm may wander over the whole SOC. A cycle sweeps many SOCs, so shows less.
_BENDS = {"day": 1.5, "cycle": 1.0}


class Draw:
    """Hands out the numbers one by one, as figures of a given mean and spread."""

    def __init__(self, numbers: Floats) -> None:
        self._numbers: Iterator[float] = iter(numbers.tolist())
        self.count = 0

    def around(self, mean: float, spread: float) -> float:
        self.count += 1
        return mean + spread * next(self._numbers)

    def times(self, usual: float, log_spread: float, most: float = np.inf) -> float:
        return float(min(most, usual * np.exp(self.around(0.0, log_spread))))


def law_of(form: Form, tests: Sequence[AgeingTest], draw: Draw, inherited: FadeLaw) -> FadeLaw:
    """Terms `per` a kind that no test shows are the `inherited` law's."""
    kinds = {"cycle" if test.cycling else "day" for test in tests}
    c_rates = sorted({test.cycling.charge_c_rate for test in tests if test.cycling})
    plating, cycles = inherited.plating, 0.0
    if "cycle" in kinds:
        plating = Plating(
            rate=draw.times(3e-3, 1.5),
            per_k=draw.around(-0.02, 0.03),
            slowing=-draw.times(0.7, 0.6, 4),
        )
    if form.check_ups and len(kinds) > 1:
        cycles = draw.times(2.0, 0.7)
    shown = kinds | {"charge"} if "cycle" in kinds else kinds
    terms = [term for term in inherited.terms if term.per not in shown]
    if len(c_rates) > 1:
        terms += _of_charging(draw, [c_rates[0], c_rates[-1]])
    for per in sorted(kinds):
        terms.append(_term(per, draw, tables=form.tables, steady=False))
        if form.steady:
            terms.append(_term(per, draw, tables=False, steady=True))
    return inherited.model_copy(
        update={"terms": terms, "plating": plating, "check_up_cycles": cycles}
    )


def _term(per: str, draw: Draw, *, tables: bool, steady: bool) -> Term:
    socs = np.array(_SOCS[per] if tables else (0.0, 1.0))
    rate = draw.times(_USUAL_RATE[per] * (_STEADY_SHARE if steady else 1), 2.0)
    logs = draw.around(1.0 * (per == "day"), 1.5) * (socs - 0.5)
    per_k, bend_per_k = draw.around(_USUAL_PER_K[per], 0.03), 0.0
    if tables:
        walk = np.cumsum([0, *(draw.around(0, _BENDS[per] * gap**0.5) for gap in np.diff(socs))])
        logs, bend_per_k = logs + walk - walk.mean(), draw.around(0.0, 0.015)
    return Term(
        per=per,  # type: ignore[arg-type]
        socs=socs.tolist(),
        rates=(rate * np.exp(logs)).tolist(),
        cold_per_k=per_k - bend_per_k,
        warm_per_k=per_k + bend_per_k,
        slowing=0.0 if steady else draw.times(1.0, 0.4, 4),
        depth_power=draw.times(0.4, 0.8, 4) if per == "cycle" else 0.0,
    )


def _of_charging(draw: Draw, c_rates: list[float]) -> Iterator[Term]:
    """What the fastest charges cost beyond the slower ones: from the start, and as a knee.

    The first goes with the square of the stress in the particles, and that against their
    diffusivity, which rises by about 7 % a kelvin.
    """
    socs = np.array([0.0, 1.0])
    shape = np.exp(draw.around(1.0, 1.5) * (socs - 0.5))
    for share, usual_per_k, quickening in ((1.0, -0.14, 0.4), (1.0, 0.0, 2.5)):
        per_k = draw.around(usual_per_k, 0.02)
        yield Term(
            per="charge",
            socs=socs.tolist(),
            rates=(draw.times(share * _USUAL_RATE["cycle"], 2.0) * shape).tolist(),
            cold_per_k=per_k,
            warm_per_k=per_k,
            slowing=-draw.times(quickening, 0.3, 4),
            c_rates=c_rates,
        )
