import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from yawline.hil.report.page import Code, Judged, Link, Page, Section, Table, cell_text, write_page
from yawline.hil.report.plot import Heatmap, Line, Plot, decimate

MARKUP = '</script><b>x</b> <a href="y">&amp; %{x} {{ 1 }}'


def test_users_text_stays_text_everywhere_on_a_page(tmp_path, open_report):
    t = np.linspace(0, 10, 100_000)
    lines = [Line(MARKUP, t, np.sin(t)), Line("gaps", [0, 1, 2, 3], [1, np.nan, np.inf, 0], "points")]
    blocks = [
        MARKUP,
        Code(MARKUP),
        Table([MARKUP] * 4, [[MARKUP, Link(MARKUP, "a b/report.html"), Judged(MARKUP, False), Code(MARKUP)]], MARKUP),
        Plot(MARKUP, MARKUP, MARKUP, lines, marks=[(2.0, MARKUP), (2.1, "second")]),
        Plot("bars", "name", "count", [Line("", [MARKUP, "2"], [1, 20], "bars")], log_y=True),
        Plot("map", "x (m)", "y (m)", [], heatmap=Heatmap(MARKUP, [0, 1, 2], [0, 1], np.eye(2, 3))),
    ]
    path = write_page(tmp_path / "r.html", Page(MARKUP, MARKUP, [Section(MARKUP, blocks)], "fail", [(MARKUP, MARKUP)]))

    page = open_report(path)
    assert page.inner_text("h1") == f"FAIL {MARKUP}"
    assert page.locator("td").all_inner_texts() == [MARKUP] * 4
    assert page.locator("b, .plot a[href], .plot tspan[style*=bold]").count() == 0
    assert page.get_attribute("td a", "href") == "./a%20b/report.html"
    for label in (".xtitle", ".ytitle", ".legendtext", ".shape-label-text", ".cbtitle text", ".xtick text"):
        assert MARKUP in page.locator(label).all_text_contents(), label


@given(st.integers(1, 50_000), st.integers(0, 2**32))
def test_decimation_keeps_the_ends_the_peaks_and_a_gap(count, seed):
    random = np.random.default_rng(seed)
    t, values = np.arange(count, dtype=float), random.normal(size=count)
    wanted = {0, count - 1}
    gap = random.integers(count)
    values[gap] = np.nan
    if count > 1:
        wanted |= {gap, np.nanargmin(values), np.nanargmax(values)}
    kept = decimate(t, values, limit=600)
    assert wanted <= set(kept)
    assert len(kept) <= 602
    assert kept[-1] == count - 1


def test_cells_read_well():
    cells = [True, np.False_, None, np.nan, 123456.7, np.float32(0.5), 3.14159, np.int64(7), -0.0]
    assert [cell_text(cell) for cell in cells] == ["pass", "fail", "-", "-", "123457", "0.5", "3.142", "7", "0"]


LABEL_BOXES = """(plot) => [".xtick", ".ytick"].map((kind) =>
    [...plot.querySelectorAll(`${kind} text`)].map((label) => label.getBoundingClientRect().toJSON()))"""


def test_logarithmic_labels_have_room_and_plots_of_one_time_zoom_together(tmp_path, open_report):
    def assert_readable(plot):
        for boxes in plot.evaluate(LABEL_BOXES):
            assert len(boxes) >= 2
            for a, b in itertools.combinations(boxes, 2):
                assert (
                    max(a["left"] - b["right"], b["left"] - a["right"], a["top"] - b["bottom"], b["top"] - a["bottom"])
                    >= 0
                )

    spans = [[600, 30_000], [10, 35], [100, 101], [0.5, 900], [0.01, 1e7]]
    logarithmic = [Plot("", f"x {span}", "y", [Line("", span, span)], log_x=True, log_y=True) for span in spans]
    timed = [Section(name, [Plot(name, "time (s)", "y", [Line("", [0, 9], [1, 2])])]) for name in "ab"]
    page = open_report(write_page(tmp_path / "r.html", Page("", "", [Section("log", logarithmic), *timed])))
    *plots, first, second = page.locator(".plot").all()
    plots[-1].evaluate("(plot) => Plotly.relayout(plot, {'xaxis.range': [2.1, 2.5]})")
    assert 200 in plots[-1].evaluate("(plot) => plot.layout.xaxis.tickvals")
    for plot in plots:
        assert_readable(plot)
    first.evaluate("(plot) => Plotly.relayout(plot, {'xaxis.range': [2, 3]})")
    assert second.evaluate("(plot) => plot.layout.xaxis.range") == [2, 3]
    assert plots[0].evaluate("(plot) => plot.layout.xaxis.autorange")
