"""A campaign's results for other programs: CSV for a spreadsheet, and JUnit XML for continuous integration."""

import csv
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from yawline.hil.campaign.perform import Result, why
from yawline.hil.campaign.summary import title_of
from yawline.numerics.text import xml_text


def write_csv(path: Path, results: Sequence[Result]) -> None:
    """A row a case: what was varied, the verdict, and every metric."""
    labels = list(dict.fromkeys(key for result in results for key in result["labels"]))
    metrics = list(dict.fromkeys(key for result in results for key in result["metrics"]))
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_inert, ["case", *labels, "verdict", "missed", "reasons", *metrics]))
        for result in results:
            verdict = "error" if result["error"] else "pass" if result["passed"] else "fail"
            judged = [verdict, why(result), " ".join(result["reasons"])]
            row = [result["name"], *map(result["labels"].get, labels), *judged, *map(result["metrics"].get, metrics)]
            writer.writerow(map(_inert, row))


def write_junit(path: Path, name: str, results: Sequence[Result]) -> None:
    """A test a case. The baseline of a comparison is not judged, so it counts as skipped."""
    tags = [_tag(result) for result in results]
    counts = {"failures": tags.count("failure"), "errors": tags.count("error"), "skipped": tags.count("skipped")}
    totals = {"name": xml_text(name), "tests": str(len(results))} | {key: str(count) for key, count in counts.items()}
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals)
    for result, tag in zip(results, tags, strict=True):
        title = f"{result['name']} {title_of(result)}".strip()
        test = ElementTree.SubElement(suite, "testcase", classname=xml_text(name), name=xml_text(title))
        if tag:
            message = "the baseline of the comparison" if tag == "skipped" else why(result)
            remark = ElementTree.SubElement(test, tag, message=xml_text(message))
            remark.text = f"In the campaign's folder: yawline campaign . --case {result['name']}"
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _tag(result: Result) -> str | None:
    return "error" if result["error"] else "skipped" if result["baseline"] else None if result["passed"] else "failure"


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
