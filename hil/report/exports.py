"""Results for other programs: CSV for a spreadsheet, and JUnit XML for continuous integration."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree

from yawline.hil.judging.criteria import outcome_text
from yawline.numerics.settings import Json

# XML 1.0 has no way to write these, not even escaped.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Tag = Literal["failure", "error", "skipped"]


@dataclass(frozen=True)
class TestCase:
    name: str
    tag: Tag | None  # None if it passed
    message: str
    text: str = ""


def write_rows(path: Path, rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file).writerows(map(_inert, row) for row in rows)


def write_tests(path: Path, name: str, cases: Sequence[TestCase]) -> None:
    tags = [case.tag for case in cases]
    counts = {"failures": tags.count("failure"), "errors": tags.count("error"), "skipped": tags.count("skipped")}
    totals = {"name": _xml(name), "tests": str(len(cases))} | {key: str(count) for key, count in counts.items()}
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals)
    for case in cases:
        test = ElementTree.SubElement(suite, "testcase", classname=_xml(name), name=_xml(case.name))
        if case.tag:
            ElementTree.SubElement(test, case.tag, message=_xml(case.message)).text = _xml(case.text)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def cases_of(summary: Json) -> list[TestCase]:
    """A test for each health check and each criterion. What is the rig's fault is an error, and no failure."""
    cases: list[TestCase] = []
    missed: Tag = "error" if summary["rig_failed"] else "failure"
    for check in summary["health"]:
        tag: Tag | None = None if check["passed"] else "skipped" if check["waived"] else missed
        cases.append(TestCase(f"health: {check['name']}", tag, check["message"]))
    cases += [TestCase(c["name"], None if c["passed"] else missed, outcome_text(c)) for c in summary["criteria"]]
    return cases + [TestCase(name, "skipped", "not judged at this stage") for name in summary.get("not_judged", ())]


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _xml(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)
