"""The Vega-Lite specification behind every chart, and its rendering to SVG."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from markupsafe import Markup

from reports.charts.symbols import GRID, MUTED

Spec = dict[str, Any]

LETTER_WIDTH = 6.6

# Measuring text is most of the cost of drawing a chart, and text of size 0 is not measured. So
# each chart sets its own margins, and the stylesheet gives the text its size.
_THEME = {
    "aria": False,
    "background": None,
    "view": {"stroke": None},
    "text": {"fontSize": 0},
    "axis": {
        "labelFontSize": 0,
        "titleFontSize": 0,
        "titleFontWeight": "normal",
        "labelLimit": 0,
        "labelOverlap": False,
        "labelFlush": False,
        "ticks": False,
        "gridColor": GRID,
        "domainColor": MUTED,
    },
    "axisX": {"labelPadding": 17, "titlePadding": 18},
    "axisY": {"labelPadding": 7, "labelOffset": 4, "domain": False},
}


def _fields(*channels: str) -> Spec:
    return {channel: {"field": channel} for channel in channels}


def _literals(*channels: str) -> Spec:
    return {channel: {"field": channel, "scale": None} for channel in channels}


_STROKE = _literals("stroke", "strokeDash", "strokeWidth")
_PLACING = {name: {"expr": f"datum.{name}"} for name in ("align", "dx", "dy")}
# From back to front: each mark's properties, and its channels other than x and y.
_LAYERS: dict[str, tuple[Spec, Spec]] = {
    "rect": ({}, _fields("x2", "y2") | _literals("fill")),
    "line": ({"strokeJoin": "round"}, _fields("detail") | _STROKE),
    "rule": ({}, _fields("x2", "y2") | _STROKE),
    "point": ({"opacity": 1, "strokeWidth": 1.4}, _literals("shape", "stroke", "fill", "size")),
    "text": (_PLACING, _fields("text")),
}

_WITHIN_A_TAG = "(?=[^<>]*>)"
_NEEDLESS = re.compile(
    '<path class="(?:back|fore)ground"[^>]*/>'
    '| (?:(?:font-size|font-family|pointer-events|aria-[a-z]+|role|version|xmlns:xlink)="[^"]*"'
    f'|font-weight="normal"|opacity="1"|stroke-dasharray=""|class="mark-(?!text)[^"]*"){_WITHIN_A_TAG}'
)
_EXCESS_DIGITS = re.compile(rf"(?<=\.\d\d)\d+(?![\de]){_WITHIN_A_TAG}")


class Margins(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


@dataclass(frozen=True)
class Axis:
    """A linear scale from ``low`` to ``high``. Without ``ticks`` it has no labels."""

    low: float
    high: float
    ticks: int = 0
    title: str | None = None
    whole: bool = False
    grid: bool = False
    line: bool = True

    @property
    def label_width(self) -> float:
        """The room that its longest label needs."""
        if self.high >= 1e6:
            return 5 * LETTER_WIDTH + 8
        return max(len(f"{self.high:,.0f}"), 5 if self.high < 0.1 else 4) * LETTER_WIDTH + 10

    def encoding(self, name: str) -> Spec:
        axis = {
            "title": self.title,
            "labels": self.ticks > 0,
            "tickCount": self.ticks or 1,
            "tickMinStep": 1 if self.whole else 0,
            "format": "~s" if self.high >= 1e6 else ",~r",
            "grid": self.grid,
            **({} if self.line else {"domain": False}),
        }
        return {
            "field": name,
            "type": "quantitative",
            "scale": {"nice": False, "zero": False},
            "axis": axis if self.ticks or self.line else None,
        }


def to_svg(
    marks: Mapping[str, list[Spec]], x: Axis, y: Axis, size: tuple[float, float], margins: Margins
) -> Markup:
    """Render the data of each kind of mark. Users' text enters as data, never as an expression."""
    import vl_convert

    layers = [
        {"data": {"name": mark}, "mark": {"type": mark, **properties}, "encoding": channels}
        for mark, (properties, channels) in _LAYERS.items()
        if mark in marks
    ]
    encoding = {"x": x.encoding("x"), "y": y.encoding("y")}
    spec = {"config": _THEME, "autosize": "none", "encoding": encoding, "layer": layers}
    vega = _compiled(json.dumps(spec))
    domains = {"x": [x.low, x.high], "y": [y.low, y.high]}
    filled = vega | {
        "width": size[0] - margins.left - margins.right,
        "height": size[1] - margins.top - margins.bottom,
        "padding": margins._asdict(),
        "scales": [scale | {"domain": domains[scale["name"]]} for scale in vega["scales"]],
        "data": [
            data | {"values": marks[data["name"]]} if data["name"] in marks else data
            for data in vega["data"]
        ],
    }
    svg = vl_convert.vega_to_svg(json.dumps(filled), allowed_base_urls=[])
    return Markup(_EXCESS_DIGITS.sub("", _NEEDLESS.sub("", svg)))


@cache
def _compiled(spec: str) -> Spec:
    """Compile once for all the charts that differ only in their data and size."""
    import vl_convert

    return vl_convert.vegalite_to_vega(spec)
