"""Cells with a core and a surface: the two-state model of Lin et al. (J. Power Sources 257, 2014).

The cells' own temperature becomes their core's, and all that touches them touches the surface.
"""

from plant_models.thermal.network import CORE_C, SURFACE_C, Effect, Network
from plant_models.thermal.tables import CoreTable


class Core(Effect):
    table = CoreTable
    states = (SURFACE_C,)
    outputs = (CORE_C,)

    def act(self, net: Network, figures: CoreTable) -> None:
        net.store(SURFACE_C, figures.surface_j_k, implicit=True)
        net.enclose_cells(figures.to_surface_w_k)
