"""Requirements checked, and written as JUnit XML."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from cosim.foundations.kpi_names import flat_figures
from cosim.foundations.scenario.requirements import Requirements

Verdict = dict[str, Any]


def check_requirements(requirements: Requirements, summary: Mapping[str, Any]) -> list[Verdict]:
    """An undefined figure fails, and so does any figure of a run that broke off."""
    figures, verdicts = flat_figures(summary), []
    finished = summary["stop_reason"] not in ("failed", "interrupted")
    for name, bounds in requirements.items():
        value = figures[name]
        met = (
            finished
            and value is not None
            and (bounds.min is None or value >= bounds.min)
            and (bounds.max is None or value <= bounds.max)
        )
        verdicts.append({"figure": name, **bounds.model_dump(), "value": value, "met": met})
    return verdicts


def wording(verdict: Verdict) -> tuple[str, str]:
    """What was required, and what was found."""
    sides = (("at least", verdict["min"]), ("at most", verdict["max"]))
    limits = " and ".join(f"{side} {limit:g}" for side, limit in sides if limit is not None)
    value = verdict["value"]
    return f"{verdict['figure']} {limits}", "undefined" if value is None else f"{value:.6g}"


def write_junit(file: Path, runs: Mapping[str, tuple[Sequence[Verdict], str | None]]) -> None:
    """One suite for each run, given its verdicts and why it failed, if it did."""
    root = ElementTree.Element("testsuites")
    for label, (verdicts, failure) in runs.items():
        name = _printable(label)
        suite = ElementTree.SubElement(root, "testsuite", name=name)
        for verdict in verdicts:
            required, found = wording(verdict)
            case = ElementTree.SubElement(suite, "testcase", classname=name, name=required)
            if not verdict["met"]:
                ElementTree.SubElement(case, "failure", message=f"{required}: it was {found}")
        if failure:
            case = ElementTree.SubElement(suite, "testcase", classname=name, name="the run ends")
            ElementTree.SubElement(case, "error", message=_printable(failure))
    for node in (root, *root):
        for count, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            node.set(count, str(len(list(node.iter(tag)))))
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(file, encoding="utf-8", xml_declaration=True)


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f]", " ", text)
