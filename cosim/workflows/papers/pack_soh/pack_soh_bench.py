"""Series packs drawn from Oxford's and CALCE's charge curves."""

from typing import Any

from controllers.health.pack.generator import CASES
from controllers.learning import require
from cosim.workflows.papers.data_sets import ageing_cells, find_ageing
from cosim.workflows.papers.health_plots import confusion_plot
from cosim.workflows.papers.pack_soh.pool import Pool
from cosim.workflows.papers.request import Request
from cosim.workflows.papers.sheet import Columns, Sheet

_COLUMNS: Columns = {
    "case": ("Case", str),
    "method": ("Method", str),
    "accuracy": ("Accuracy, %", "{:.2f}".format),
    "validation_accuracy": ("Validation", "{:.2f}".format),
    "published_accuracy": ("Published", "{:.2f}".format),
    "miscounted": ("Cells miscounted", "{:.2f}".format),
    "folds": ("Folds", str),
    "sample_ms": ("ms a sample", "{:.3f}".format),
}
# Yamaçli (2024), tables 5 and 6, by case. Its CALCE cell is CX2-16.
_PUBLISHED = {
    "oxford-paper": {
        "AlexNet": (85.67, 86.83, 76.58),
        "DarkNet-53": (91.83, 97.83, 79.42),
        "ResNet-50": (94.5, 93.17, 77.17),
        "Hybrid: accuracy": (94.33, 98.17, 82.5),
        "Hybrid: F1": (94.33, 98.17, 79.92),
        "Hybrid: precision": (94.33, 97.67, 85.08),
        "Hybrid: recall": (89.67, 98.33, 78.17),
        "Hybrid: specificity": (94.33, 97.67, 85.17),
    },
    "calce-paper": {
        "AlexNet": (84.33, 74.0, 78.08),
        "DarkNet-53": (92.5, 97.0, 83.25),
        "ResNet-50": (94.67, 97.5, 84.83),
        "Hybrid: accuracy": (95.5, 97.5, 85.33),
        "Hybrid: F1": (95.5, 97.33, 84.0),
        "Hybrid: precision": (93.33, 97.5, 85.58),
        "Hybrid: recall": (87.0, 78.33, 84.25),
        "Hybrid: specificity": (93.33, 97.5, 85.42),
    },
}
_TRACKS = {
    "oxford-paper": "Training and test packs are drawn from the same curves",
    "oxford-unseen": "Two cells test and two others validate, in four folds; the networks, in one",
    "calce-paper": "As on Oxford; CS2-35 stands in for the paper's CX2-16",
}


def run_bench(request: Request) -> dict[str, Any]:
    require("torch")
    from controllers.health.pack.classifier import IMAGE_SIZE, SCHEDULE, THINNING
    from cosim.workflows.papers.pack_soh.comparison import run_case

    sheet, sources = Sheet(request, _COLUMNS), find_ageing(request.data)
    networks = (
        f"The networks train from scratch for {request.epochs or SCHEDULE.max_epochs} epochs on "
        f"{IMAGE_SIZE} px scalograms, at 1/{THINNING} of their width"
    )
    for track, description in _TRACKS.items():
        name = track.partition("-")[0]
        if name not in sources or not request.wants(track):
            continue
        pool, rows, figures = Pool.of(ageing_cells(name, sources[name])), [], {}
        folds = pool.by_cell() if track.endswith("unseen") else [(pool, pool, pool)]
        for case in [*CASES][: 1 if request.quick else None]:
            found, matrices = run_case(sheet, case, folds)
            for row in found:
                published = _PUBLISHED.get(track, {}).get(row["method"], (None,) * 3)
                rows.append({"case": case, **row, "published_accuracy": published[case - 1]})
            caption = (
                f"Case {case}, in % of each class; a class is its good, moderate and bad cells."
            )
            figures[caption] = confusion_plot(matrices, CASES[case])
        sheet.add(track, f"{description}. {networks}", [sources[name]], rows, figures)
    settings = {"image_size": IMAGE_SIZE, "thinning": THINNING}
    return sheet.save("Oxford's charge_curves_1C or CS2_35.zip", settings)
