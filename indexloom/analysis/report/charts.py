"""Line charts as SVG. Legends are left to the page, so that no user's text gets in here."""

import io
from collections.abc import Mapping
from dataclasses import dataclass

import matplotlib
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.figure import Figure

COLOURS = ["#1f4e8c", "#c8571b", "#2a8a6b", "#7b4fa3", "#a8861a", "#5c6470"]
BACK_TESTED = "#eceef2"
FLAGGED = "#c1121f"
# Levels that span more than this factor are drawn on a logarithmic scale.
WIDE_RANGE = 20
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "indexloom",
    "font.size": 11,
    "path.simplify_threshold": 0.4,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.edgecolor": "#9aa1ab",
    "xtick.color": "#4a515c",
    "ytick.color": "#4a515c",
    "ytick.major.size": 0,
}


@dataclass(frozen=True)
class Chart:
    title: str
    svg: str
    #: Names with their colours.
    legend: list[tuple[str, str]]


def line_chart(
    title: str,
    lines: Mapping[str, pd.Series],
    live_from: pd.Timestamp | None,
    percent: bool = True,
    below_zero: bool = False,
    mark: tuple[pd.Timestamp, float] | None = None,
) -> Chart:
    """Days before `live_from` are shaded; all of them, if the index is not live."""
    drawn = {name: line.dropna() for name, line in list(lines.items())[: len(COLOURS)]}
    every = pd.concat(drawn.values())
    if len(lines) > len(drawn):
        title += f" (the first {len(drawn)} of {len(lines)})"
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(6, 2.9))
        axes = figure.add_axes((0.115, 0.11, 0.86, 0.86))
        for colour, line in zip(COLOURS, drawn.values(), strict=False):
            axes.plot(
                dates.date2num(line.index.values), line.to_numpy(), color=colour, linewidth=1.1
            )
        if mark:
            ring = {"markersize": 11, "markeredgewidth": 2, "fillstyle": "none", "clip_on": False}
            axes.plot(dates.date2num(mark[0]), mark[1], "o", color=FLAGGED, **ring)  # type: ignore[arg-type]
            every = pd.concat([every, pd.Series({mark[0]: mark[1]})])
        if below_zero:
            axes.set_ylim(top=0)
        if len(every):
            first, last = dates.date2num(every.index.min()), dates.date2num(every.index.max())
            axes.set_xlim(first, max(last, first + 5))
            live = last if live_from is None else dates.date2num(live_from)
            axes.axvspan(first, max(first, live), color=BACK_TESTED, linewidth=0)
        locator = dates.AutoDateLocator(minticks=3, maxticks=7)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
        axes.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        if not percent and every.min() > 0 and every.max() > WIDE_RANGE * every.min():
            axes.set_yscale("log")
            axes.yaxis.set_minor_locator(ticker.NullLocator())
            title += " (logarithmic scale)"
        axes.yaxis.set_major_formatter(
            lambda value, _: f"{100 * value + 0:.4g}%" if percent else f"{value:,.7g}"
        )
        # There are no axis labels, and finding a place for them takes a quarter of the time.
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_label_coords(0, 0)
        axes.grid(axis="y", color="#d9dde3", linewidth=0.7)
        out = io.StringIO()
        figure.savefig(
            out, format="svg", transparent=True, metadata={"Date": None, "Creator": None}
        )
    svg = out.getvalue()
    return Chart(
        title,
        svg[svg.index("<svg") :],
        list(zip(drawn, COLOURS, strict=False)) if len(drawn) > 1 else [],
    )
