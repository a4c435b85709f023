"""Which of a test's discharges measure its capacity, and can be set beside each other."""

import re
from collections import Counter
from dataclasses import replace
from statistics import median
from unicodedata import normalize

import pandas as pd

from cosim.foundations.files.records import AgeingCycle
from cosim.foundations.text_table import counted

_CHECK = re.compile(r"check|capacity|rpt|reference|c/\d\d", re.IGNORECASE)
_PULSES = re.compile(r"hppc|pulse|eis|impedance|resistance|dcir|gitt", re.IGNORECASE)
# No cell loses this much from one cycle to the next, and few recover from it.
_PARTIAL = 0.5
_RECENT = 5


def same_names(labels: "pd.Series[str]", notes: list[str]) -> "pd.Series[str]":
    """Names that differ only in how they were typed are one, spelled as it mostly is."""
    tidy = {x: f"{x:g}" if isinstance(x, float) else " ".join(str(x).split()) for x in set(labels)}
    labels = labels.map(tidy)
    by_key: dict[str, str] = {}
    usual = {}
    for name, _ in Counter(labels).most_common():
        usual[name] = by_key.setdefault(normalize("NFKC", name).casefold().rstrip(".,;:"), name)
        notes += [f"took {name!r} for {usual[name]!r}"] * (usual[name] != name)
    return labels.map(usual)


def comparable(
    cycles: tuple[AgeingCycle, ...], labels: list[str], notes: list[str]
) -> tuple[AgeingCycle, ...]:
    """Keep every cycle, but only the capacities of the checks, or else of the whole discharges."""
    measured = [n for n, cycle in enumerate(cycles) if cycle.capacity_ah]
    kinds = dict(enumerate(labels))
    sizes_ah = [cycles[n].capacity_ah or 0.0 for n in measured]
    # A row of totals, or a stray value. The first cycle may well be the only full one.
    if len(sizes_ah) > 3 and (top := sizes_ah.index(max(sizes_ah))):
        second_ah, top_ah = sorted(sizes_ah)[-2:]
        if _PARTIAL * top_ah > second_ah:
            stray = cycles[measured.pop(top)]
            notes.append(f"left out cycle {stray.number}'s {top_ah:.4g} Ah: no cell gains so much")
            cycles = tuple(replace(c, capacity_ah=None) if c is stray else c for c in cycles)
    whole = [n for n in measured if not _PULSES.search(kinds.get(n, ""))]
    checks = [n for n in whole if _CHECK.search(kinds.get(n, ""))]
    if 1 < len(checks) < len(measured):
        kept = checks
        notes.append(
            f"the rows are of mixed kinds: took the {len(checks)} called {kinds[checks[0]]!r} or "
            "the like; --column mode=none takes all"
        )
    else:
        kept = [whole[n] for n in _whole([cycles[n].capacity_ah or 0.0 for n in whole])]
        if left := len(measured) - len(kept):
            notes.append(f"left out the capacity of {counted(left, 'pulse or partial cycle')}")
    dropped = set(measured) - set(kept)
    return tuple(replace(c, capacity_ah=None) if n in dropped else c for n, c in enumerate(cycles))


def _whole(capacities_ah: list[float]) -> list[int]:
    kept: list[int] = []
    opening_ah = sorted(capacities_ah[: 2 * _RECENT])[-2:][:1]
    for place, capacity_ah in enumerate(capacities_ah):
        recent_ah = [capacities_ah[n] for n in kept[-_RECENT:]] or opening_ah
        if capacity_ah > _PARTIAL * min(median(recent_ah), recent_ah[-1]):
            kept.append(place)
    return kept
