"""What a life target gains and costs: the table of `cosim life hot-taxi --compare`."""

from pathlib import Path

from recording import record

from cosim import Scenario
from cosim.foundations.text_table import TextTable
from cosim.workflows.health.life.comparison import compare_lives
from cosim.workflows.health.life.report import life_table

if __name__ == "__main__":
    summary = compare_lives(Scenario.load("hot-taxi"), Path("build", "life-target"), force=True)
    said = [[text] for text in (summary["verdict"], *summary["warnings"])]
    record("life_target", TextTable(("Verdict and warnings",), said), life_table(summary["lives"]))
