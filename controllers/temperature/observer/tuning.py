"""The observer's constants, for each of the three situations that it may find itself in.

They were chosen on other drives and logs than those that it is scored on; `docs/predictors.md`
says which.
"""

from typing import NamedTuple

from controllers.configuration import Configuration
from controllers.protocols import Rating


class Tuning(NamedTuple):
    """Standard deviations unless said otherwise, and how they grow in 1,000 s or over a charge.

    `drift_k_s` and `direct_cooling_k_s` are for each unit of the tolerance on the cooling.
    """

    # A battery with no calibration: its heat capacity, and how slowly it cools to the air.
    j_k_per_ah: float
    air_tau_s: float
    # The share of the heat that reaches its thermometer late, or early if negative, and by when.
    stored_share: float
    stored_share_deviation: float
    stored_s: float
    # The widest tolerance on a thermal figure that is believed.
    widest_tolerance: float
    cells_k: float
    coolant_k: float
    drift_k_s: float
    direct_cooling_k_s: float
    ambient_k: float
    entropic_v: float
    # How much charge moves before a correction to the entropic heat is forgotten.
    entropic_lasts_soc: float
    # For each unit of the tolerance on the resistance.
    rc_share: float
    # Beyond about this overpotential the kinetics give way, and the resistance falls. The second
    # is the deviation of its logarithm.
    kinetic_v: float
    kinetic: float
    # The share of the voltage drop that the model is expected to miss.
    missed_share: float
    # The weight of a coarse reading that has not changed, and the blur at a step's edge.
    held_weight: float
    edge_share: float
    # The share of a fine reading's scatter that is taken for noise.
    noise_share: float
    # How freely the drift and the temperature follow surprises that keep their sign.
    drift_per_s: float
    cells_per_k: float
    # How freely the temperature follows a sudden surprise. A pack is too heavy to have those.
    sudden_per_k: float
    # The load's middle mean trails over the first time, and is forgotten over the second.
    load_memory_s: float
    load_fades_s: float
    # The share of the last seconds' burst or lull that is expected to go on.
    burst_share: float
    # The filter is tuned to follow quickly. Its errors really grow by this share of what it says.
    growth_share: float
    # Under a changing load, the thermometer shows this share of the change that the model expects.
    change_share: float


IN_THE_LOOP = Tuning(
    j_k_per_ah=20.0,
    air_tau_s=20_000.0,
    stored_share=0.15,
    stored_share_deviation=0.1,
    stored_s=200.0,
    widest_tolerance=0.7,
    cells_k=0.065,
    coolant_k=0.1,
    drift_k_s=0.001,
    direct_cooling_k_s=0.002,
    ambient_k=1.5,
    entropic_v=0.04,
    entropic_lasts_soc=0.15,
    rc_share=1.0,
    kinetic_v=0.1,
    kinetic=0.5,
    missed_share=0.3,
    held_weight=0.9,
    edge_share=0.1,
    noise_share=1.0,
    drift_per_s=0.05,
    cells_per_k=3.0,
    sudden_per_k=0.0,
    load_memory_s=150.0,
    load_fades_s=80.0,
    burst_share=0.6,
    growth_share=0.14,
    change_share=1.0,
)
# Nothing is known of a log's thermometer, which may sit on a part that warms ahead of the cells.
A_CARS_LOG = IN_THE_LOOP._replace(
    j_k_per_ah=30.0,
    air_tau_s=40_000.0,
    stored_share=-2.0,
    stored_share_deviation=0.8,
    stored_s=30.0,
    widest_tolerance=0.15,
    cells_k=0.03,
    coolant_k=0.0,
    ambient_k=0.75,
    entropic_lasts_soc=0.3,
    rc_share=0.5,
    kinetic_v=0.15,
    missed_share=0.01,
    held_weight=0.25,
    edge_share=0.055,
    drift_per_s=0.1,
    cells_per_k=10.0,
    load_fades_s=12.0,
    burst_share=1.0,
    growth_share=0.35,
)
# The heat capacity includes the cell's holder, and a test's load keeps its character.
A_BARE_CELL = IN_THE_LOOP._replace(
    j_k_per_ah=36.0,
    air_tau_s=570.0,
    widest_tolerance=0.1,
    cells_k=0.05,
    ambient_k=3.0,
    entropic_v=0.05,
    entropic_lasts_soc=5.0,
    rc_share=12.0,
    kinetic_v=0.15,
    missed_share=0.1,
    held_weight=0.1,
    noise_share=0.06,
    drift_per_s=0.025,
    sudden_per_k=2.0,
    load_memory_s=2400.0,
    load_fades_s=1200.0,
    burst_share=1.0,
    growth_share=0.35,
    change_share=0.77,
)


def tuning_for(rating: Rating, bms: Configuration) -> Tuning:
    if rating.cells_in_series == 1:
        return A_BARE_CELL
    return IN_THE_LOOP if bms.thermometer else A_CARS_LOG
