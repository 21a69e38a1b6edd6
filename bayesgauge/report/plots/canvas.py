"""The look of every plot, and users' text made safe to draw."""

import math
import threading
from collections.abc import Callable, Sequence
from functools import cache, wraps
from itertools import zip_longest
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Arguments, Array
from bayesgauge.core.text import printable
from bayesgauge.report.typography import written_out

# Okabe and Ito's colours, which stay apart for colour-blind readers. Markers differ as well.
BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#666666"
PALETTE = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
SIZE = (4.6, 3.2)
_BANDS = ("#E3F1F8", "#FFF8DC", "#F9E0DC")
_WIDE_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Microsoft YaHei",
    "PingFang SC",
    "Arial Unicode MS",
)

AxesLike: TypeAlias = Axes | Sequence[Axes] | Array | None

DRAWING = threading.RLock()
"""Matplotlib's settings are global, so only one thread draws at a time."""


class _ShownOnce(Figure):
    """A notebook shows a cell's value, and then every figure that pyplot still holds."""

    def _repr_mimebundle_(self, **_: object) -> None:
        from matplotlib import pyplot

        if "inline" in pyplot.get_backend():
            pyplot.close(self)


def axes_for(
    ax: AxesLike, panels: int = 1, size: tuple[float, float] = SIZE, *, managed: bool = True
) -> list[Axes]:
    """The axes given, or new ones. A `managed` figure belongs to pyplot, so `plt.show` shows it."""
    if ax is not None:
        given = list(np.array(ax, dtype=object).ravel())
        if not given or not all(isinstance(one, Axes) for one in given):
            raise InputError("ax must be Matplotlib axes, as `plt.subplots` returns.")
        return given
    if managed:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained", FigureClass=_ShownOnce)
    else:
        figure = Figure(figsize=size, layout="constrained")
    return list(figure.subplots(panels, 1, squeeze=False).ravel())


def grid_for(ax: AxesLike, panels: int, size: tuple[float, float], *, managed: bool) -> list[Axes]:
    """As `axes_for`, but new panels stand two abreast, and each is of the whole `size`."""
    if ax is not None or panels == 1:
        return axes_for(ax, 1, size, managed=managed)[:panels]
    rows = math.ceil(panels / 2)
    (whole,) = axes_for(None, 1, (2 * size[0], rows * size[1]), managed=managed)
    figure = whole.figure
    whole.remove()
    return [figure.add_subplot(rows, 2, place + 1) for place in range(panels)]


def one_at_a_time(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    @wraps(draw)
    def locked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with DRAWING:
            return draw(*args, **kwargs)

    return locked


def finish(axes: Sequence[Axes]) -> Figure:
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=8)
        for label in (ax.xaxis.label, ax.yaxis.label):
            label.set(fontsize=9, fontfamily=fonts())
    figure = axes[0].get_figure(root=True)
    assert figure is not None
    return figure


def literal(text: str, longest: int = 40) -> str:
    """Text that Matplotlib will not read as mathematics, cut short in the middle if need be."""
    plain = printable(text)
    if len(plain) > longest:
        plain = f"{plain[: longest // 2]}…{plain[-((longest - 1) // 2) :]}"
    return plain.replace("$", r"\$")


@cache
def fonts() -> list[str]:
    """Matplotlib's own font, then any installed ones that have Chinese, Japanese and Korean."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed), "sans-serif"]


def legend(ax: Axes, columns: int = 3) -> None:
    """Above the axes, where it can hide nothing."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=8,
        borderaxespad=0.2,
        columnspacing=1.2,
        handlelength=1.6,
    )


def plain_ticks(axis: Axis, bins: int = 6) -> None:
    """Whole values at the ticks: an offset in the corner is easily missed."""
    axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: written_out(f"{value + 0.0:.15g}")))


def bands(ax: Axes, cuts: Sequence[float], names: Sequence[str] = ()) -> None:
    """Shade the classes of %R&R across the present range, naming those that have room."""
    left, right = ax.get_xlim()
    edges = np.clip([0, *cuts, 100], left, right)
    for low, high, colour, name in zip_longest(edges[:-1], edges[1:], _BANDS, names):
        if high > low:
            ax.axvspan(low, high, color=colour, zorder=0, linewidth=0)
            share = (high - low) / (right - left)
            if name and share > 0.04:
                text = ax.text((low + high) / 2, 0.98, name, transform=ax.get_xaxis_transform())
                longest = max(map(len, name.splitlines()))
                turned = 0 if share * ax.bbox.width / ax.figure.dpi > 0.07 * longest else 90
                text.set(rotation=turned, ha="center", va="top", fontsize=8, color="#444444")
    for cut in cuts:
        ax.axvline(cut, color="#AAAAAA", linewidth=0.6, zorder=1)
    ax.set_xlim(left, right)


class School(NamedTuple):
    colour: str
    marker: str

    def whisker(self, ax: Axes, y: float, x: float, ends: Sequence[float], label: str = "") -> None:
        ax.plot(ends, [y, y], color=self.colour, linewidth=2, solid_capstyle="butt")
        ax.plot([x], [y], self.marker, color=self.colour, markersize=5, label=label, clip_on=False)


CLASSICAL, BAYESIAN, ALONE = School(BLUE, "s"), School(VERMILION, "o"), School("black", "D")
