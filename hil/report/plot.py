"""Plots as plain data, and their translation to plotly.js figures."""

import base64
import html
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
import numpy.typing as npt

from yawline.numerics.settings import Json

MAX_POINTS = 4000
# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = {
    "blue": "#0072b2",
    "orange": "#e69f00",
    "green": "#009e73",
    "pink": "#cc79a7",
    "sky": "#56b4e9",
    "red": "#d55e00",
    "black": "#1c2530",
    "grey": "#98a1ab",
}
Colour = Literal["blue", "orange", "green", "pink", "sky", "red", "black", "grey"]
Style = Literal["solid", "dashed", "dotted", "thin", "steps", "points", "bars", "area"]

_STYLES: dict[Style, Json] = {
    "solid": {"mode": "lines", "line": {"width": 2}},
    "dashed": {"mode": "lines", "line": {"width": 1.6, "dash": "dash"}},
    "dotted": {"mode": "lines", "line": {"width": 1.6, "dash": "dot"}},
    "thin": {"mode": "lines", "line": {"width": 1}},
    "steps": {"mode": "lines", "line": {"width": 2, "shape": "hv"}},
    "points": {"mode": "markers", "marker": {"size": 6}},
    "bars": {"type": "bar", "marker": {}},
    "area": {"mode": "lines", "fill": "toself", "line": {"width": 1}, "opacity": 0.4},
}


@dataclass(frozen=True)
class Line:
    """One series. NaN makes a gap; `x` may be words for bars; an empty name stays out of the legend."""

    name: str
    x: npt.ArrayLike
    y: npt.ArrayLike
    style: Style = "solid"
    colour: Colour | None = None


@dataclass(frozen=True)
class Heatmap:
    """`z[row, column]` at `y[row]` and `x[column]`, drawn behind a plot's lines."""

    label: str
    x: npt.ArrayLike
    y: npt.ArrayLike
    z: npt.ArrayLike


@dataclass(frozen=True)
class Plot:
    """Axis labels carry their unit: "time (s)". `marks` are labelled vertical lines, as (x, text)."""

    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    _: KW_ONLY
    marks: Sequence[tuple[float, str]] = ()
    heatmap: Heatmap | None = None
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    log_x: bool = False
    log_y: bool = False
    equal_axes: bool = False
    wide: bool = False


def decimate(*series: npt.NDArray[np.float64], limit: int = MAX_POINTS) -> npt.NDArray[np.intp]:
    """Indices of about `limit` samples at most: the ends, and each series' extremes and first gap in every stretch."""
    count = len(series[0])
    if count <= limit:
        return np.arange(count)
    width = -(-count * 3 * len(series) // limit)
    starts = np.arange(0, count, width)
    kept = [np.array([0, count - 1])]
    for values in series:
        stretches = np.pad(values, (0, -count % width), mode="edge").reshape(-1, width)
        gaps = ~np.isfinite(stretches)
        kept.append(starts + np.where(gaps, np.inf, stretches).argmin(axis=1))
        kept.append(starts + np.where(gaps, -np.inf, stretches).argmax(axis=1))
        kept.append(starts + gaps.argmax(axis=1))
    return np.unique(np.concatenate(kept))


def figure_of(plot: Plot) -> Json:
    """What plotly.js's `newPlot` takes."""
    taken = {line.colour for line in plot.lines}
    free = [name for name in COLOURS if name not in taken] or list(COLOURS)
    data = [] if plot.heatmap is None else [_heatmap(plot.heatmap)]
    automatic = 0
    for line in plot.lines:
        data.append(_trace(line, COLOURS[line.colour or free[automatic % len(free)]]))
        automatic += line.colour is None
    layout = {
        "xaxis": _axis(plot.x_label, plot.x_range, plot.log_x),
        "yaxis": _axis(plot.y_label, plot.y_range, plot.log_y) | ({"scaleanchor": "x"} if plot.equal_axes else {}),
        "showlegend": sum(bool(line.name) for line in plot.lines) > 1,
        "shapes": [_mark(x, text, place) for place, (x, text) in enumerate(plot.marks)],
    }
    if any(_is_words(line.x) for line in plot.lines):
        layout["xaxis"] = {**_axis(plot.x_label, None, False), "type": "category"}
    return {"data": data, "layout": layout}


def _text(text: object) -> str:
    """Plotly reads a subset of HTML in every label."""
    return html.escape(str(text), quote=False)


def _is_words(values: npt.ArrayLike) -> bool:
    return np.asarray(values).dtype.kind == "U"


def _packed(values: npt.ArrayLike, dtype: str = "f4") -> Json:
    with np.errstate(over="ignore"):
        numbers = np.asarray(values, dtype=np.float64).astype(f"<{dtype}")
    shape = ",".join(map(str, numbers.shape))
    return {"dtype": dtype, "shape": shape, "bdata": base64.b64encode(numbers.tobytes()).decode()}


def _trace(line: Line, colour: str) -> Json:
    style = _STYLES[line.style]
    part = "line" if "line" in style else "marker"
    trace = {**style, part: {**style[part], "color": colour}, "name": _text(line.name), "showlegend": bool(line.name)}
    y = np.asarray(line.y, dtype=np.float64)
    if _is_words(line.x):
        return {**trace, "x": [_text(word) for word in np.asarray(line.x)], "y": _packed(y)}
    x = np.asarray(line.x, dtype=np.float64)
    if x.shape != y.shape or x.ndim != 1:
        raise ValueError(f"line {line.name!r}: x has shape {x.shape} and y {y.shape}")
    kept = decimate(x, y)
    # Clock times since 1970 need more digits than float32 has.
    return {**trace, "x": _packed(x[kept], "f8" if np.any(np.abs(x) > 1e4) else "f4"), "y": _packed(y[kept])}


def _heatmap(heatmap: Heatmap) -> Json:
    grids = {"x": _packed(heatmap.x), "y": _packed(heatmap.y), "z": _packed(heatmap.z)}
    bar = {"title": {"text": _text(heatmap.label), "side": "right"}, "thickness": 12}
    return {"type": "heatmap", **grids, "name": "", "colorscale": "Viridis", "colorbar": bar}


def _axis(label: str, limits: tuple[float, float] | None, log: bool) -> Json:
    axis: Json = {"title": {"text": _text(label)}, "type": "log" if log else "linear"}
    if limits is not None:
        axis["range"] = [float(np.log10(limit) if log else limit) for limit in limits]
    return axis


def _mark(x: float, text: str, place: int) -> Json:
    # Neighbouring labels take turns at the top and the bottom, so that they do not overlap.
    label = {"text": _text(text), "textposition": "start" if place % 2 else "end", "textangle": 0, "xanchor": "left"}
    label |= {"yanchor": "bottom" if place % 2 else "top"}
    line = {"color": COLOURS["red"], "width": 1, "dash": "dot"}
    return {
        "type": "line",
        "x0": float(x),
        "x1": float(x),
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": line,
        "label": label,
    }
