"""A campaign's results as CSV and as JUnit XML."""

from collections.abc import Sequence
from pathlib import Path

from yawline.hil.campaign.perform import Result, why
from yawline.hil.campaign.summary import title_of
from yawline.hil.report.exports import Tag, TestCase, write_rows, write_tests


def write_csv(path: Path, results: Sequence[Result]) -> None:
    """A row a case: what was varied, the verdict, and every metric."""
    labels = list(dict.fromkeys(key for result in results for key in result["labels"]))
    metrics = list(dict.fromkeys(key for result in results for key in result["metrics"]))
    rows: list[list[object]] = [["case", *labels, "verdict", "missed", "reasons", *metrics]]
    for result in results:
        verdict = "error" if result["error"] else "pass" if result["passed"] else "fail"
        judged = [verdict, why(result), " ".join(result["reasons"])]
        rows.append([result["name"], *map(result["labels"].get, labels), *judged, *map(result["metrics"].get, metrics)])
    write_rows(path, rows)


def write_junit(path: Path, name: str, results: Sequence[Result]) -> None:
    """A test a case. The baseline of a comparison is not judged, so it counts as skipped."""
    cases = [
        TestCase(
            f"{result['name']} {title_of(result)}".strip(),
            tag := _tag(result),
            "the baseline of the comparison" if tag == "skipped" else why(result),
            f"In the campaign's folder: yawline campaign . --case {result['name']}",
        )
        for result in results
    ]
    write_tests(path, name, cases)


def _tag(result: Result) -> Tag | None:
    return "error" if result["error"] else "skipped" if result["baseline"] else None if result["passed"] else "failure"
