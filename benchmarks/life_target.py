"""What a life target gains and costs: the table of `cosim life hot-taxi --compare`."""

from pathlib import Path

from recording import record

from cosim import Scenario
from cosim.life.run import compare_lives
from cosim.report.life_report import life_table

if __name__ == "__main__":
    lives = compare_lives(Scenario.load("hot-taxi"), Path("build", "life-target"), force=True)
    record("life_target", life_table(lives))
