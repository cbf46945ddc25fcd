"""A chart in the making: marks are added one by one, and then drawn."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from markupsafe import Markup

from reports.charts.symbols import Symbol
from reports.charts.vega import LETTER_WIDTH, Axis, Margins, Spec, to_svg
from reports.rows import Row

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Chart:
    """A drawn chart with its key.

    ``narrow`` is the same chart laid out for a phone. ``lines`` name its rows, if it has any.
    """

    svg: Markup
    key: Sequence[tuple[Symbol, str]] = ()
    narrow: Markup | None = None
    lines: Sequence[tuple[str, Row | None]] = ()


@dataclass
class Canvas:
    """Collects the marks of a chart, in the units of its axes."""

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
        return to_svg(self._layers, self.x, self.y, (width, height), margins)


def shortened(words: str, room: float) -> str:
    """Cut a label to the pixels that it may take."""
    letters = int(room / LETTER_WIDTH)
    return words if len(words) <= letters else words[: letters - 1] + "…"
