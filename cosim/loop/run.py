"""A whole run in one call."""

from os import PathLike

from controllers.protocols import Controller, Predictor
from cosim.errors import ComponentError
from cosim.loop.session import Session
from cosim.results.result import Result
from cosim.scenario.scenario import DEFAULT_SCENARIO, Scenario
from plant_models.protocols import Plant


def run(
    scenario: Scenario | str | PathLike[str] = DEFAULT_SCENARIO,
    *,
    controller: Controller | None = None,
    predictor: Predictor | None = None,
    plant: Plant | None = None,
) -> Result:
    """Run to the end. If a part fails, the `ComponentError` holds the partial `result`."""
    with Session(scenario, controller=controller, predictor=predictor, plant=plant) as session:
        try:
            while not session.done:
                session.step()
        except ComponentError as error:
            error.result = session.result()
            raise
        return session.result()
