"""One season's abundance by every method, on one axis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from markupsafe import Markup

from reports.charts import symbols
from reports.charts.canvas import Canvas, Chart, shortened
from reports.charts.reach import axis_top
from reports.charts.vega import Axis, Margins
from reports.rounding import rounded
from reports.rows import RECOMMENDED, Row

_OF_ALL, _OF_TAGGABLE = symbols.nth_point(0), symbols.nth_point(1)
_TO_QUOTE = replace(symbols.nth_point(2), colour=symbols.INK, fill=symbols.INK, width=2.4)


# A line of the chart: a method with its estimate, or a family's heading with none.
_Line = tuple[str, Row | None]


def methods_chart(families: Mapping[str, Sequence[tuple[str, Row]]]) -> Chart:
    """Draw named estimates, which all have a value, under the headings of their families."""
    figures = [figure for members in families.values() for _, figure in members]
    lines: list[_Line] = []
    for family, members in families.items():
        lines += [(family, None)] if family and len(families) > 2 else []
        lines += members
    axis = _shared_axis(figures)
    key = []
    if any(figure.method == RECOMMENDED for figure in figures):
        key.append((symbols.swatch(symbols.WASH), "Interval of the recommended estimate"))
    if any(figure.counted == "taggable" for figure in figures):
        key.append((_OF_TAGGABLE, "Taggable animals only"))
    statuses = {figure.status for figure in figures}
    key += [entry for status, entry in symbols.STATUS_KEY.items() if status in statuses]
    if any(_runs_off(figure, axis) for figure in figures):
        key.append((symbols.ONWARDS, "Runs off the chart"))
    return Chart(_wide(lines, axis), key, _narrow(lines, axis))


def _shared_axis(figures: Sequence[Row]) -> Axis:
    top = axis_top(figures)
    lowest = min(min(f.value, f.value if f.lower is None else f.lower) for f in figures)
    return Axis(max(lowest - (top - lowest) / 20, 0), top, ticks=5, whole=top > 5, grid=True)


def _runs_off(figure: Row, axis: Axis) -> bool:
    unbounded = figure.upper is None and figure.lower is not None
    return unbounded or max(figure.value, figure.upper or 0) > axis.high


def _wide(lines: Sequence[_Line], axis: Axis) -> Markup:
    margins = Margins(360, 4, 190, 26)
    canvas = _intervals(lines, axis, drop=0.5)
    for row, (name, figure) in enumerate(lines):
        bold = figure is None or figure.method == RECOMMENDED
        indent = 0 if bold else 12
        label = shortened(name, margins.left)
        canvas.text(axis.low, row + 0.5, label, "left", indent - margins.left, bold=bold)
        if figure:
            shown = rounded(figure)
            canvas.text(axis.high, row + 0.5, shown.value, "right", dx=70, bold=bold)
            canvas.text(axis.high, row + 0.5, shown.interval, "left", dx=86, bold=bold)
    return canvas.draw(1000, 20 * len(lines) + 30, margins)


def _narrow(lines: Sequence[_Line], axis: Axis) -> Markup:
    canvas = _intervals(lines, replace(axis, ticks=3), drop=0.74)
    for row, (name, figure) in enumerate(lines):
        bold = figure is None or figure.method == RECOMMENDED
        height = row + (0.3 if figure else 0.7)
        canvas.text(axis.low, height, shortened(name, 310), "left", dx=-12, bold=bold)
        if figure:
            canvas.text(axis.high, height, rounded(figure).value, "right", dx=12, bold=bold)
    return canvas.draw(350, 32 * len(lines) + 30, Margins(14, 4, 14, 26))


def _intervals(lines: Sequence[_Line], axis: Axis, drop: float) -> Canvas:
    """Draw each estimate ``drop`` of the way down its line."""
    canvas = Canvas(axis, Axis(len(lines), 0, line=False))
    for row, (_, figure) in enumerate(lines):
        if figure is None:
            continue
        height = row + drop
        look = _OF_TAGGABLE if figure.counted == "taggable" else _OF_ALL
        look = (_TO_QUOTE if figure.method == RECOMMENDED else look).graded(figure.status)
        if figure.lower is not None:
            upper = axis.high if figure.upper is None else figure.upper
            span = (min(max(figure.lower, axis.low), axis.high), min(upper, axis.high))
            canvas.rule(span, (height, height), look)
            if figure.method == RECOMMENDED:
                canvas.bar(span, (0, len(lines)), symbols.WASH)
        if _runs_off(figure, axis):
            canvas.point(axis.high, height, replace(symbols.ONWARDS, colour=look.colour), 56)
        if axis.low <= figure.value <= axis.high:
            canvas.point(figure.value, height, look, 56)
    return canvas
