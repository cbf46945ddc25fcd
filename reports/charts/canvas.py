"""What all charts share: their axes and marks, and the step from Vega-Lite to SVG."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from markupsafe import Markup

from reports.charts.symbols import GRID, MUTED, Symbol

Spec = dict[str, Any]

LETTER_WIDTH = 6.6

# Measuring text is most of the cost of drawing a chart, and text of size 0 is not measured. So
# margins are set here, and the stylesheet gives the text its size.
_THEME = {
    "aria": False,
    "background": None,
    "view": {"stroke": None},
    "text": {"fontSize": 0},
    "axis": {
        "labelFontSize": 0,
        "titleFontSize": 0,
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

_TAG = re.compile("<[^>]+>")
_INVISIBLE = re.compile('<path class="(?:back|fore)ground"[^>]*/>')
_NEEDLESS = re.compile(
    r' (?:font-[a-z]+|pointer-events|aria-[a-z]+|role|version|xmlns:xlink)="[^"]*"'
    r'| opacity="1"| stroke-dasharray=""| class="mark-(?!text)[^"]*"'
)
_EXCESS_DIGITS = re.compile(r"(\.\d\d)\d+(?![\de])")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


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
            "scale": {"domain": [self.low, self.high], "nice": False, "zero": False},
            "axis": axis if self.ticks or self.line else None,
        }


@dataclass(frozen=True)
class Chart:
    """A drawn chart with its key. ``narrow`` is the same chart laid out for a phone."""

    svg: Markup
    key: Sequence[tuple[Symbol, str]] = ()
    narrow: Markup | None = None


@dataclass
class Canvas:
    """Collects the marks of a chart. Users' text enters as data, never as an expression."""

    x: Axis
    y: Axis
    _layers: dict[str, list[Spec]] = field(default_factory=dict)

    def bar(self, xs: tuple[float, float], ys: tuple[float, float], colour: str) -> None:
        self._add("rect", x=xs[0], x2=xs[1], y=ys[0], y2=ys[1], fill=colour)

    def rule(self, xs: tuple[float, float], ys: tuple[float, float], look: Symbol) -> None:
        self._add("rule", x=xs[0], x2=xs[1], y=ys[0], y2=ys[1], **look.stroke())

    def line(self, points: Sequence[tuple[float, float]], look: Symbol) -> None:
        piece = len(self._layers.get("line", ()))
        for x, y in points:
            self._add("line", x=x, y=y, detail=piece, **look.stroke())

    def point(self, x: float, y: float, look: Symbol, size: float) -> None:
        self._add(
            "point", x=x, y=y, shape=look.shape, stroke=look.colour, fill=look.fill, size=size
        )

    def text(
        self, x: float, y: float, words: str, align: str, dx: float = 0, dy: float = 4
    ) -> None:
        self._add("text", x=x, y=y, text=_CONTROL.sub(" ", words), align=align, dx=dx, dy=dy)

    def _add(self, mark: str, **datum: Any) -> None:
        self._layers.setdefault(mark, []).append(datum)

    def draw(self, width: float, height: float, margins: Margins) -> Markup:
        """Render the marks to an SVG image of the given outer size."""
        import vl_convert

        spec = {
            "config": _THEME,
            "width": width - margins.left - margins.right,
            "height": height - margins.top - margins.bottom,
            "padding": margins._asdict(),
            "autosize": "none",
            "encoding": {"x": self.x.encoding("x"), "y": self.y.encoding("y")},
            "layer": [_layer(mark, self._layers[mark]) for mark in _MARKS if mark in self._layers],
        }
        svg = _INVISIBLE.sub("", vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]))
        return Markup(_TAG.sub(lambda tag: _slimmed(tag[0]), svg))


# From back to front.
_MARKS: dict[str, Spec] = {
    "rect": {},
    "line": {"strokeJoin": "round"},
    "rule": {},
    "point": {"opacity": 1, "strokeWidth": 1.4},
    "text": {name: {"expr": f"datum.{name}"} for name in ("align", "dx", "dy")},
}


def _layer(mark: str, data: list[Spec]) -> Spec:
    encoding: Spec = {}
    for channel in data[0].keys() - {"x", "y", *_MARKS[mark]}:
        unscaled = {} if channel in ("x2", "y2", "text", "detail") else {"scale": None}
        encoding[channel] = {"field": channel, **unscaled}
    return {"data": {"values": data}, "mark": {"type": mark, **_MARKS[mark]}, "encoding": encoding}


def _slimmed(tag: str) -> str:
    return _EXCESS_DIGITS.sub(r"\1", _NEEDLESS.sub("", tag))


def shortened(words: str, room: float) -> str:
    """Cut a label to the pixels that it may take."""
    letters = int(room / LETTER_WIDTH)
    return words if len(words) <= letters else words[: letters - 1] + "…"
