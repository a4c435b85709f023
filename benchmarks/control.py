"""`cosim bench control` on a seed that nothing was tuned on. It resumes in build/control."""

from pathlib import Path

from recording import record

from cosim.foundations.text_table import TextTable
from cosim.workflows.control_bench.bench import Request, run_bench
from cosim.workflows.control_bench.report import lead, tables, verdicts

REQUEST = Request(["mpc", "predictive"], trips=63, seed=0, forecasts=True)


def main():
    summary = run_bench(REQUEST, Path("build/control"), force=False)
    said = TextTable(("Verdict",), [[each] for each in verdicts(summary)], lead(summary)[:-1])
    record("control", said, *tables(summary))


if __name__ == "__main__":
    main()
