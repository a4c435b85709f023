import pytest

import cosim
from cosim.workflows.drive.verdict import run_verdicts


@pytest.mark.parametrize("rest_s", [0, 60])
def test_it_says_when_and_from_where_a_charge_began(scenario, rest_s):
    legs = [{"rest_s": rest_s}] * bool(rest_s) + [{"charge_to_soc": 0.25, "charge_c_rate": 0.5}]
    result = cosim.run(scenario(drive={"repeat": 0, "then": legs}, plant__initial_soc=0.2))
    said = " ".join(run_verdicts(result))
    assert "charged from 20 to 25 % in 6 min" in said
    assert f"from {rest_s} s, where the charge begins" in said
