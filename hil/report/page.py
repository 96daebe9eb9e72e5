"""The page that every report is: a verdict, then sections of text, tables and plots, in one file that works offline.

Every string is shown as text, whatever it holds.
"""

import functools
import importlib.resources
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Literal
from urllib.parse import quote

import numpy as np

from yawline.hil.judging.criteria import Outcome, limits_text, value_text
from yawline.hil.judging.health import Check
from yawline.hil.report.plot import Plot, figure_of

if TYPE_CHECKING:
    import jinja2

Verdict = Literal["pass", "fail"]


@dataclass(frozen=True)
class Code:
    """A command or a piece of a file, as a block or as a cell."""

    text: str


@dataclass(frozen=True)
class Link:
    """A cell that leads to a file, by its path from the page's folder."""

    text: str
    path: str


@dataclass(frozen=True)
class Judged:
    """A cell that is coloured as good or bad."""

    value: str | float | None
    good: bool


# True and False show as pass and fail, None as a dash, a float with four digits.
Cell = str | float | bool | Code | Link | Judged | None


@dataclass(frozen=True)
class Table:
    """A `folded` table shows only its title until it is clicked."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    folded: bool = False


Block = str | Code | Table | Plot


@dataclass(frozen=True)
class Section:
    """Plots stand two abreast; those of a page that have the same x label zoom together."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """`summary` is the result in a sentence or two. `facts` say what was run, as label and value."""

    title: str
    summary: str
    sections: Sequence[Section]
    verdict: Verdict | None = None
    facts: Sequence[tuple[str, Cell]] = ()


def write_page(path: Path, page: Page) -> Path:
    plotted = any(isinstance(block, Plot) for section in page.sections for block in section.blocks)
    content = _template().render(page=page, plotted=plotted).encode(errors="replace")
    if plotted:  # 5 MB, which the template would copy many times
        plotly = importlib.resources.files("plotly") / "package_data" / "plotly.min.js"
        content = content.replace(b"<script></script>", b"<script>%b</script>" % plotly.read_bytes(), 1)
    path.write_bytes(content)
    return path


def criteria_table(outcomes: Iterable[Outcome]) -> Table:
    rows: list[list[Cell]] = [[o["name"], value_text(o), limits_text(o), o["passed"]] for o in outcomes]
    return Table(["Criterion", "Measured", "Limit", "Result"], rows)


def health_table(checks: Iterable[Check]) -> Table:
    rows: list[list[Cell]] = [[Code(c["name"]), c["message"], "waived" if c["waived"] else c["passed"]] for c in checks]
    return Table(["Health check", "Found", "Result"], rows)


def cell_text(cell: object) -> str:
    """A cell as a page or a terminal shows it."""
    if isinstance(cell, Judged):
        return cell_text(cell.value)
    if isinstance(cell, Code | Link):
        return cell.text
    if isinstance(cell, bool | np.bool_):
        return "pass" if cell else "fail"
    if isinstance(cell, Integral):
        return str(cell)
    if isinstance(cell, Real):
        number = float(cell) + 0.0
        return "-" if math.isnan(number) else f"{number:.0f}" if 1e4 <= abs(number) < 1e9 else f"{number:.4g}"
    return "-" if cell is None else str(cell)


@functools.cache
def _template() -> "jinja2.Template":
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(kind=_kind, text=cell_text, figure=figure_of, url=quote)
    return templates.get_template("page.html")


def _kind(item: object) -> str:
    """The class that the template and its style sheet know a block or a cell by."""
    if isinstance(item, Judged):
        return f"{_kind(item.value)} {'good' if item.good else 'bad'}"
    if isinstance(item, bool | np.bool_):
        return "good" if item else "bad"
    if item is None or isinstance(item, Real):
        return "number"
    return type(item).__name__.lower() if isinstance(item, Code | Link | Table | Plot) else "text"
