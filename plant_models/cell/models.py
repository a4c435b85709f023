"""From a cell's specification to its physics."""

from plant_models.cell.electrochemical import build_electrochemical
from plant_models.cell.physics import Physics
from plant_models.cell.protocol import CellSpec
from plant_models.cell.quiet_pybamm import pybamm
from plant_models.cell.thevenin import OpenCell, build_thevenin
from plant_models.errors import PlantInputError


def build_physics(spec: CellSpec, open_cell: OpenCell) -> Physics:
    """A circuit of an electrochemical set is measured on a cell that `open_cell` gives."""
    try:
        if spec.model == "Thevenin":
            return build_thevenin(spec, open_cell)
        return build_electrochemical(spec)
    except KeyError as error:
        missing = str(error.args[0]).split(" not found")[0]
        raise PlantInputError(
            f"plant.parameters: {spec.parameters} cannot drive a thermal {spec.model} model "
            f"({missing} is missing). Choose a full-cell set with thermal data, such as Chen2020."
        ) from error
    except PlantInputError:
        raise
    except (ValueError, pybamm.SolverError, pybamm.ModelError, pybamm.OptionError) as error:
        reason = " ".join(str(error).split())[:200].rstrip(".")
        ageing = f" with PyBaMM's ageing ({', '.join(spec.ageing)})" * bool(spec.ageing)
        remedy = 'Set ageing.model = "fitted", or choose' if spec.ageing else "Choose"
        raise PlantInputError(
            f"plant.parameters: PyBaMM cannot build the {spec.model} model of {spec.parameters}"
            f"{ageing}: {reason}. {remedy} another cell or model."
        ) from error
