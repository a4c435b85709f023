"""The shipped cells against measurements that their fits never saw, with the manual's plots."""

import os
import tempfile
from pathlib import Path

from recording import record

from cosim.foundations.files import ReadOptions, read_logs
from cosim.foundations.progress import progress_bar
from cosim.foundations.reporting.chart_picture import save_chart
from cosim.loop.packs import cell_spec
from cosim.workflows.calibration.fitting import FitRequest, fit_to_file
from cosim.workflows.calibration.report import overlay_chart
from cosim.workflows.calibration.subjects import CellSubject
from cosim.workflows.calibration.traces import trace_from
from cosim.workflows.calibration.validation import Conditions, compare, error_table, summarise
from plant_models.cell import open_cell
from plant_models.fitting.cool_down import cool_down_s

PANASONIC, M50 = "panasonic_18650pf#", "lg_m50/LGM50_5Ah_RateTest.mat#"
# The cell, the record, its label, and the name of its plot in the manual.
CASES = (
    ("panasonic-18650pf", PANASONIC + "25degC_US06", "US06, 25 °C", "panasonic-25c"),
    ("panasonic-18650pf", PANASONIC + "25degC_HWFTa", "HWFET, 25 °C", None),
    ("panasonic-18650pf", PANASONIC + " 0degC_US06", "US06, 0 °C", "panasonic-0c"),
    ("panasonic-18650pf", PANASONIC + " 0degC_HWFET", "HWFET, 0 °C", None),
    ("panasonic-18650pf", PANASONIC + "n10degC_HWFET", "HWFET, −10 °C", None),
    ("panasonic-18650pf", PANASONIC + "n20degC_US06", "US06, −20 °C", None),
    ("lg-m50", M50 + "T25 cRate_1C", "1C, 25 °C", "lg-m50"),
    ("lg-m50", M50 + "T45 cRate_1C", "1C, 45 °C", None),
    ("lg-m50", M50 + "T10 cRate_1C", "1C, 10 °C", None),
    ("lg-m50", M50 + "T0 cRate_1C", "1C, 0 °C", None),
    ("Chen2020", M50 + "T25 cRate_1C", "1C, 25 °C", None),
)
LFP = "a123_lfp/a123.tar.xz#"
LFP_KNOWN = ("N25", "N15", "P05", "OCV_P25", "P45")
LFP_LEFT_OUT = ("DYN_50_P25", "N05", "P15", "P35")


def lfp_rows(data):
    """The shipped cell is fitted to every record, so this fits another without some."""
    with tempfile.TemporaryDirectory() as folder:
        logs, file = [f"{data}/{LFP}{each}" for each in LFP_KNOWN], Path(folder, "lfp.json")
        fit_to_file(FitRequest(logs, file, None, 2.06, 75.0, [], None, ReadOptions()))
        subject = CellSubject(str(file), "Thevenin", None)
        left_out = [log for each in LFP_LEFT_OUT for log in read_logs(f"{data}/{LFP}{each}")]
        with progress_bar("LFP") as show:
            return summarise(compare(left_out, subject, Conditions(), show), subject)["records"]


def main() -> None:
    data, images = Path(os.environ["COSIM_DATA"]), Path(__file__).parents[1] / "docs" / "images"
    heat_capacity_j_k = open_cell(cell_spec("SPMe", "lg-m50")).facts.heat_capacity_j_k
    rows, in_its_draught = [], []
    for cell, source, label, plot in CASES:
        subject = CellSubject(cell, "SPMe", None)
        logs = read_logs(f"{data}/{source}")
        with progress_bar(f"{cell}: {label}") as show:
            (found,) = compare(logs, subject, Conditions(), show)
        rows.append(summarise([found], subject) | {"name": f"{cell}: {label}"})
        if plot:
            save_chart(overlay_chart(found), images / f"{plot}.png")
        if cell == "lg-m50":
            # Each rate was run on another cell, in another draught.
            chamber_w_k = heat_capacity_j_k / cool_down_s(trace_from(logs[0], None)[0])
            subject = CellSubject(cell, "SPMe", chamber_w_k)
            (found,) = compare(logs, subject, Conditions(), show)
            in_its_draught.append(summarise([found], subject) | {"name": f"{cell}: {label}"})
    record(
        "validation",
        error_table(rows, "Records left out of the fits"),
        error_table(in_its_draught, "With the heat transfer of the record's own cool-down"),
        error_table(lfp_rows(data), "A123 LFP at temperatures left out of a fit"),
    )


if __name__ == "__main__":
    main()
