"""Bringing a cell that ages to a given wear or health."""

from plant_models.cell.protocol import TunableCell, Wear


def set_wear(cell: TunableCell, wear: Wear, sei_rate: float = 1.0) -> float:
    """Return the health that it gives."""
    cell.tune([*wear, sei_rate])
    cell.reset(0.5, 25.0)
    return cell.health()[0]


def wear_at(cell: TunableCell, soh: float) -> Wear:
    """The wear that brings a cell to this health. Of PyBaMM's mechanisms, only the SEI acts."""
    per_loss = cell.facts.sei_nm_per_loss
    wear = Wear(0.0 if per_loss else 1 - soh)
    for _ in range(8 if per_loss else 0):
        # Capacity falls about 1.4 times as fast as the lithium, so this settles quickly.
        lost = wear.lithium_lost + (set_wear(cell, wear) - soh) / 1.4
        wear = Wear(lost, lost * per_loss)
    return wear
