"""What a life target gains and costs: the table of `cosim life hot-taxi --compare`."""

from pathlib import Path

from recording import record

from cosim import Scenario
from cosim.life.comparison import compare_lives
from cosim.report.life_report import life_table
from cosim.tables import Table

if __name__ == "__main__":
    summary = compare_lives(Scenario.load("hot-taxi"), Path("build", "life-target"), force=True)
    said = [[text] for text in (summary["verdict"], *summary["warnings"])]
    record("life_target", Table(("Verdict and warnings",), said), life_table(summary["lives"]))
