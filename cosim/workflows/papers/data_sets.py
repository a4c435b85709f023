"""Finding the public data sets under the folder that the user named."""

from pathlib import Path

from controllers.health.capacity.curves import Curve
from cosim.foundations.errors import InputError
from cosim.foundations.files import read_ageing
from cosim.foundations.files.records import AgeingCell, AgeingCycle

NASA_CELLS = ("B0005", "B0006", "B0007", "B0018")


def find_set(data: Path, pattern: str) -> Path | None:
    """The path itself if its name matches, or else the first match below it."""
    if data.match(pattern):
        return data
    return min(data.rglob(pattern), default=None) if data.is_dir() else None


def find_nasa(data: Path) -> Path | None:
    """Name no more than the set, so that others beside it are never read."""
    if data.is_file():
        return data if data.suffix in (".xz", ".zip", ".gz") and "CS2" not in data.name else None
    for pattern in ("*B0005*.tar.*", "*B0005*.zip", "*[Bb]attery*[Dd]ata*.zip"):
        if archive := find_set(data, pattern):
            return archive
    inside = find_set(data, "B0005.mat") or find_set(data, "metadata.csv")
    return inside and inside.parent


def nasa_cells(source: Path) -> list[AgeingCell]:
    cells = {cell.name: cell for cell in read_ageing(source)}
    for name in NASA_CELLS:
        if name not in cells or not any(cycle.discharge for cycle in cells[name].cycles):
            raise InputError(
                f"{source} has no discharges of NASA cell {name}. "
                f"Give --data the archive or folder that holds {', '.join(NASA_CELLS)}."
            )
    return [cells[name] for name in NASA_CELLS]


def find_ageing(data: Path) -> dict[str, Path]:
    """Whichever of the sets are there."""
    found = {
        "nasa": find_nasa(data),
        "calce": find_set(data, "CS2_35*"),
        "oxford": find_set(data, "charge_curves_1C"),
        "severson": find_set(data, "b2c13.npz"),
        "hnei": find_set(data, "Battery_RUL*.csv"),
    }
    return {name: path for name, path in found.items() if path}


def ageing_cells(name: str, source: Path) -> list[AgeingCell]:
    return nasa_cells(source) if name == "nasa" else read_ageing(source)


def curve_of(cell: AgeingCell, cycle: AgeingCycle, *, charging: bool) -> Curve | None:
    if log := cycle.charge if charging else cycle.discharge:
        return Curve.from_log(log.time_s, log.voltage_v, log.current_a)
    if charging and cycle.charge_curve and cell.rated_ah:
        voltage_v, charge_ah = cycle.charge_curve
        moved_ah = charge_ah - charge_ah[0]
        # These sets charge at 1C.
        return Curve(3600 * moved_ah / cell.rated_ah, moved_ah, voltage_v)
    return None
