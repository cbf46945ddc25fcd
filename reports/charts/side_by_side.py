"""One season's abundance by every method, on one axis."""

from collections.abc import Sequence
from dataclasses import replace

from markupsafe import Markup

from reports.charts import symbols
from reports.charts.canvas import Axis, Canvas, Chart, Margins, shortened
from reports.charts.reach import axis_top
from reports.rounding import rounded
from reports.rows import RECOMMENDED, Row

_OF_ALL, _OF_TAGGABLE = symbols.nth_point(0), symbols.nth_point(1)
_TO_QUOTE = replace(symbols.nth_point(2), colour=symbols.INK, fill=symbols.INK, width=2.4)


def methods_chart(figures: Sequence[Row], names: Sequence[str]) -> Chart:
    """Draw estimates that all have a value, one below the other."""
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
    return Chart(_wide(figures, names, axis), key, _narrow(figures, names, axis))


def _shared_axis(figures: Sequence[Row]) -> Axis:
    top = axis_top(figures)
    lowest = min(min(f.value, f.value if f.lower is None else f.lower) for f in figures)
    return Axis(max(lowest - (top - lowest) / 20, 0), top, ticks=5, whole=top > 5, grid=True)


def _runs_off(figure: Row, axis: Axis) -> bool:
    unbounded = figure.upper is None and figure.lower is not None
    return unbounded or max(figure.value, figure.upper or 0) > axis.high


def _wide(figures: Sequence[Row], names: Sequence[str], axis: Axis) -> Markup:
    margins = Margins(345, 4, 215, 26)
    canvas = _intervals(figures, axis, drop=0.5)
    for row, (figure, name) in enumerate(zip(figures, names, strict=True)):
        shown = rounded(figure)
        canvas.text(axis.low, row + 0.5, shortened(name, margins.left), "left", dx=-margins.left)
        canvas.text(axis.high, row + 0.5, shown.value, "right", dx=75)
        canvas.text(axis.high, row + 0.5, shown.interval, "left", dx=90)
    return canvas.draw(1000, 22 * len(figures) + 30, margins)


def _narrow(figures: Sequence[Row], names: Sequence[str], axis: Axis) -> Markup:
    canvas = _intervals(figures, replace(axis, ticks=3), drop=0.74)
    for row, (figure, name) in enumerate(zip(figures, names, strict=True)):
        canvas.text(axis.low, row + 0.3, shortened(name, 290), "left", dx=-12)
        canvas.text(axis.high, row + 0.3, rounded(figure).value, "right", dx=12)
    return canvas.draw(350, 34 * len(figures) + 30, Margins(14, 4, 14, 26))


def _intervals(figures: Sequence[Row], axis: Axis, drop: float) -> Canvas:
    """Draw each estimate ``drop`` of the way down its row."""
    canvas = Canvas(axis, Axis(len(figures), 0, line=False))
    for row, figure in enumerate(figures):
        height = row + drop
        look = _OF_TAGGABLE if figure.counted == "taggable" else _OF_ALL
        look = (_TO_QUOTE if figure.method == RECOMMENDED else look).graded(figure.status)
        if figure.lower is not None:
            upper = axis.high if figure.upper is None else figure.upper
            span = (min(max(figure.lower, axis.low), axis.high), min(upper, axis.high))
            canvas.rule(span, (height, height), look)
            if figure.method == RECOMMENDED:
                canvas.bar(span, (0, len(figures)), symbols.WASH)
        if _runs_off(figure, axis):
            canvas.point(axis.high, height, replace(symbols.ONWARDS, colour=look.colour), 56)
        if axis.low <= figure.value <= axis.high:
            canvas.point(figure.value, height, look, 56)
    return canvas
