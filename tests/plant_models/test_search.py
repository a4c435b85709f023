"""The search for a current, on sources that stop carrying it."""

import math

import pytest

from plant_models.pack.search import FAILED, FOUND, Ask, begin, refine

SOURCE_V, OHM, RATED_AH = 380.0, 0.02, 100.0


def searched(current_a, most_a):
    """`most_a` gives the largest current that the source carries at each trial."""
    ask = Ask(0.0, True, current_a, 1e3, 0, 1e3, 0, 250.0, 420.0)
    search = begin(ask, 0.0, SOURCE_V, OHM)
    while search.stage < FOUND:
        assert search.trials < 100
        reached = abs(search.current_a) <= most_a(search.trials)
        voltage_v = SOURCE_V - OHM * search.current_a if reached else math.nan
        search = refine(search, ask, reached, voltage_v, RATED_AH)
    return search


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("later_a", [300.0, 250.0, 20.0, 0.0])
def test_a_current_that_solved_once_and_not_again_gives_way_to_a_smaller(sign, later_a):
    # At a saturated electrode, the solver's success depends on where its last trial left it.
    search = searched(sign * 500.0, lambda trial: 300.0 if trial < 5 else later_a)
    assert search.stage == FOUND
    assert later_a / 2 <= sign * search.current_a <= later_a


def test_the_search_fails_where_even_rest_has_no_solution():
    search = searched(-500.0, lambda trial: 300.0 if trial < 5 else -1.0)
    assert (search.stage, search.current_a) == (FAILED, 0.0)
