"""The model run ahead, under the BMS's limits and the controller's plan."""

from functools import cache
from typing import Any, NamedTuple

import casadi

from controllers.plans import DERATE_LEAD_S, Rule
from controllers.symbols import clip, named
from controllers.temperature.observer.loads import Load
from controllers.temperature.observer.model import Cell, Electrical, Model, Thermal
from controllers.thermal_model import ThermalLoad

_BISECTIONS = 6
_USUAL_COP = 2.5


class Given(NamedTuple):
    """`lead_k` is how far the warning will lie above the temperature, and `step_k` is the
    thermometer's."""

    time_s: Any
    step_s: Any
    lead_k: Any
    ambient_c: Any
    step_k: Any
    nominal_v: Any


class Carried(NamedTuple):
    """The last step's commands and warming, and whether the charge has ended."""

    cooling: Any = 0.0
    heating: Any = 0.0
    warming_k_s: Any = 0.0
    charged: Any = 0.0


class Outcome(NamedTuple):
    """`drive_k` and `charge_k` are the heat of each over the step, as a rise of the cells'."""

    hottest_c: Any
    thermometer_c: Any
    drive_k: Any
    charge_k: Any


@cache
def roll_out_step(*, with_slopes: bool) -> Any:
    """From both states with what is `Carried`, the step's `Given` with its `Load`, its `Rule`, and
    the parameters, to the next states and the step's `Outcome`.

    `with_slopes`, the state also holds the slopes of the cells' and the coolant's temperature by
    the first thermal state, under the same heat and commands.
    """
    model = Model()
    kinds = Electrical, Thermal, Carried, Given, Load, Rule
    symbols, (electrical, state, carried, given, load, rule) = zip(*map(named, kinds), strict=True)
    step_s, cell = given.step_s, model.cell(electrical, state.cells_c)
    # Rules and limits act halfway through the step, on what the thermometer then shows.
    drift_k = carried.warming_k_s * step_s / 2
    step_k = casadi.fmax(given.step_k, 1e-3)
    read_c = step_k * casadi.floor((state.thermometer_c + drift_k) / step_k + 0.5)
    hottest_c = state.surface_c + state.hidden_k
    warning_c = casadi.if_else(rule.reads_warning, hottest_c + drift_k + given.lead_k, read_c)
    cooling, heating = _actuators(rule, carried, warning_c, read_c, given.time_s + step_s / 2)

    polarised_v = cell.fast_v_per_c * electrical.fast_c + cell.slow_v_per_c * electrical.slow_c
    most_c = model.charge_limit(electrical.soc - electrical.fast_c * step_s / 7200, read_c)
    thermal_w = heating * model.rated["heater_w"] + cooling * model.rated["chiller_w"] / _USUAL_COP
    wanted = _Wanted(
        model, cell, electrical, polarised_v, most_c, given, load, rule, carried, thermal_w
    )
    k_per_v_c = model.all_cells_a / model.rated["cells_j_k"] * casadi.exp(state.heat)

    def warming_k_s(derate: Any) -> Any:
        mean_c, squared_c, *_ = wanted.granted(derate)
        return k_per_v_c * (wanted.v_per_c * squared_c + polarised_v * mean_c)

    # Derating acts at once, so it is solved for together with the temperature that it leads to.
    free_k_s = warming_k_s(1.0)
    idle_k = step_s * _idle_k_s(model, state, cooling, heating, given.ambient_c)
    from_c = casadi.if_else(
        rule.reads_warning, hottest_c + DERATE_LEAD_S * free_k_s, read_c - drift_k
    )
    excess, move = 0.5, 0.5
    for _ in range(_BISECTIONS):
        reached_c = from_c + idle_k + step_s * warming_k_s(_derate(rule, excess))
        move /= 2
        excess += move * casadi.sign(
            (reached_c - rule.derate_above_c) / rule.derate_band_k - excess
        )
    derate = _derate(rule, clip((excess - move) / (1 - 2 * move), 0, 1))

    mean_c, squared_c, charging_c2, ends = wanted.granted(derate)
    after, fast_c, slow_c = model.discharged(electrical, mean_c, step_s)
    ohmic = cell.resistance(casadi.sqrt(squared_c))
    lost = ohmic * squared_c + mean_c * (cell.fast_v_per_c * fast_c + cell.slow_v_per_c * slow_c)
    heats_w = model.all_cells_a * lost, model.all_cells_a * cell.entropic_v * mean_c
    acting = casadi.vertcat(*heats_w, cooling, heating, mean_c)
    held = casadi.SX.sym("held", 5)
    thermal_load = ThermalLoad(held[0], held[1], given.ambient_c, held[2], held[3])
    moved = casadi.vertcat(*model.warmed(state, thermal_load, held[4], step_s))
    slopes = casadi.jacobian(moved[:2], symbols[1])
    moved, slopes = casadi.substitute([moved, slopes], [held], [acting])
    warmed = Thermal(*casadi.vertsplit(moved))
    rate_k_s = (warmed.cells_c - state.cells_c) / step_s
    carried_on = Carried(cooling, heating, rate_k_s, casadi.fmax(carried.charged, ends))
    charging = charging_c2 / casadi.fmax(squared_c, 1e-9)
    heat_k = k_per_v_c * lost * step_s
    outcome = Outcome(
        *(warmed.surface_c + warmed.hidden_k, warmed.thermometer_c),
        *(heat_k * (1 - charging), heat_k * charging),
    )
    states, nexts = list(symbols[:3]), [*after, moved, *carried_on]
    if with_slopes:
        so_far = casadi.SX.sym("slopes", len(Thermal._fields), 2)
        # The drift fades, and nothing else but the two temperatures moves much.
        faded = casadi.SX.sym("faded")
        direct = casadi.horzcat(casadi.SX(2, 2), slopes[:, 2:])
        direct[:, Thermal._fields.index("drift_k_s")] *= faded
        states += [casadi.vec(so_far), faded]
        nexts += [casadi.vec(so_far @ slopes[:, :2].T + direct.T)]
        nexts += [faded * casadi.jacobian(warmed.drift_k_s, state.drift_k_s)]
    inputs = [casadi.vertcat(*states), casadi.vertcat(*symbols[3:5]), symbols[5], model.parameters]
    outputs = [casadi.densify(casadi.vertcat(*each)) for each in (nexts, outcome)]
    return casadi.Function("step", inputs, outputs, {"cse": True})


def _actuators(
    rule: Rule, last: Carried, warning_c: Any, read_c: Any, time_s: Any
) -> tuple[Any, Any]:
    over_k = warning_c - rule.cool_above_c
    cools = over_k > -rule.cool_hysteresis_k * (last.cooling > 0)
    cooling = casadi.fmax(
        rule.cooling, cools * clip(over_k / rule.cool_band_k, rule.least_cooling, 1)
    )
    cooling = casadi.fmax(cooling, cools * rule.keeps_cooling * last.cooling)
    is_on = last.heating > 0
    early_k = rule.preheat_k_per_s * casadi.fmax(0, rule.preheat_at_s - time_s)
    preheats = read_c < rule.preheat_c - early_k + rule.preheat_hysteresis_k * is_on
    heats = casadi.fmax(
        read_c < rule.heat_below_c + rule.heat_hysteresis_k * is_on,
        preheats * (1 - cools) * rule.preheat_level,
    )
    return cooling, casadi.fmax(rule.heating, heats)


def _derate(rule: Rule, excess: Any) -> Any:
    return casadi.fmin(rule.derate, rule.min_derate + (1 - rule.min_derate) * (1 - excess) ** 2)


def _idle_k_s(model: Model, state: Thermal, cooling: Any, heating: Any, ambient_c: Any) -> Any:
    """How fast the cells would warm with no current."""
    load = ThermalLoad(0, 0, ambient_c, cooling, heating)
    return (model.warmed(state._replace(stored_j=0), load, 0, 10).cells_c - state.cells_c) / 10


class _Wanted:
    """The currents of the drive and of the charge, within the BMS's limits."""

    def __init__(
        self,
        model: Model,
        cell: Cell,
        electrical: Electrical,
        polarised_v: Any,
        most_c: Any,
        given: Given,
        load: Load,
        rule: Rule,
        carried: Carried,
        thermal_w: Any,
    ) -> None:
        figures, soc = model.figures, electrical.soc
        self._load, self._charged = load, carried.charged
        source_v = cell.ocv_v - polarised_v
        self._whole_c = 3600 / given.step_s * figures.capacity_ah / figures.rated_ah
        # As far as the charger, the voltage at the top and the charge map allow.
        charge_c = casadi.fmin(load.charger_c_rate, casadi.fmin(1, rule.charge_share) * most_c)
        top_v = figures.top_v + electrical.ocv_offset_v
        charge_c = casadi.fmin(
            charge_c, casadi.fmax(0.05, (top_v - source_v) / cell.resistance(charge_c))
        )
        self._charge_w_per_c = model.all_cells_a * (source_v + cell.resistance(charge_c) * charge_c)
        offered_w = casadi.fmin(load.charger_w - thermal_w, rule.charge_limit_w)
        self._charge_c = clip(offered_w / self._charge_w_per_c, 0, charge_c)
        self._charge_c = casadi.fmin(self._charge_c, rule.charge_limit_a / figures.rated_ah)
        target = casadi.fmin(casadi.fmin(load.charge_to_soc, rule.charge_level), figures.max_soc)
        self._to_go_c = casadi.fmax(0, target - soc) * self._whole_c
        self._rated_w = figures.rated_w

        typical_c = casadi.sqrt(casadi.fmax(load.squared_c, load.at_charger * load.after_squared_c))
        self._volts = casadi.fmax(source_v - cell.resistance(typical_c) * typical_c, source_v / 2)
        self._per_volt = 1 + load.is_power * (given.nominal_v / self._volts - 1)
        self._thermal_c = load.is_power * thermal_w / model.all_cells_a / given.nominal_v
        self._drive_w_per_c = model.all_cells_a * self._volts
        most_out = casadi.fmin(
            rule.discharge_limit_w / self._drive_w_per_c, figures.discharge_c_rate
        )
        self._most_out_c = casadi.fmin(most_out, rule.discharge_limit_a / figures.rated_ah)
        self._most_in_c = casadi.fmin(most_c, casadi.fmax(0, figures.max_soc - soc) * self._whole_c)
        self._left_c = casadi.fmax(0, soc - figures.min_soc) * self._whole_c
        self.v_per_c = cell.resistance(casadi.fmax(typical_c, load.at_charger * self._charge_c))

    def granted(self, derate: Any) -> tuple[Any, Any, Any, Any]:
        """The mean C-rate, its mean square, the charge's part of that, and whether it ends."""
        load, allowed_w = self._load, derate * self._rated_w
        charge_c = casadi.fmin(self._charge_c, allowed_w / self._charge_w_per_c)
        needed = self._to_go_c / casadi.fmax(charge_c, 1e-6)
        charging = (1 - self._charged) * casadi.fmin(load.at_charger, needed)
        after, driving = load.at_charger - charging, 1 - charging
        mean_c = load.mean_c + after * load.after_mean_c
        squared_c = load.squared_c + after * load.after_squared_c
        squared_c += self._thermal_c * (2 * mean_c + driving * self._thermal_c)
        mean_c += driving * self._thermal_c
        mean_c, squared_c = mean_c * self._per_volt, squared_c * self._per_volt**2
        # A cap shaves a changing load's peaks long before it reaches the RMS.
        # A log's rated power is a guess, and what was driven needed no more than there is.
        derated_c = (
            allowed_w / self._drive_w_per_c / (casadi.fmax(derate < 1, load.is_power) + 1e-6)
        )
        cap_c = casadi.fmin(derated_c, self._most_out_c)
        share = 1 / casadi.sqrt(casadi.sqrt(1 + (squared_c / (cap_c**2 + 1e-9)) ** 2))
        room_c = casadi.if_else(mean_c > 0, self._left_c, self._most_in_c)
        share = casadi.fmin(share, room_c / (casadi.fabs(mean_c) + 1e-9))
        charging_c2 = charging * charge_c**2
        ends = (load.at_charger > 0) * (needed <= load.at_charger)
        return (
            share * mean_c - charging * charge_c,
            share**2 * squared_c + charging_c2,
            charging_c2,
            ends,
        )
