"""Charts, sized so that their text can be read on a phone.

No text of a user's enters a chart, since its font may lack their script: names and units go in
the caption beside it. Figures are made without pyplot, whose state threads would share.
"""

import base64
import io
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter
from PIL import Image

from pricecast.arrays import LEVELS, Q05, Q95, Floats
from pricecast.insight import Component
from pricecast.market import Market
from pricecast.phrases import Phrase
from pricecast.results import Density, Forecast, Kind, PriceWarning, Risk
from pricecast.thresholds import KINDS

from ..store.week_queries import PriceDay
from . import formats, warning_text, wording
from .fonts import Lettering
from .palette import INK, KIND, LOAD, MUTED, PRICE, RULE

FONT_SIZE = 13
Q25, Q75 = 24, 74
HOUR = pd.Timedelta(hours=1)
COLOURS = {"price": PRICE, "load": LOAD}


def png(figure: Figure) -> bytes:
    """A palette cuts its size to under half."""
    figure.set_dpi(200)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    buffer = io.BytesIO()
    Image.frombytes("RGBA", size, pixels).convert("RGB").quantize(128).save(buffer, "png")
    return buffer.getvalue()


def data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Creator": None, "Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def day_chart(
    lettering: Lettering,
    target: Forecast,
    market: Market,
    risk: Risk | None = None,
    warnings: Sequence[PriceWarning] = (),
    actual: Floats | None = None,
) -> Figure:
    """The curve in its bands; for a price, with thresholds and the flagged hours."""
    figure, axes = _frame(height=3.6)
    say = lettering.language.say
    start = target.times[0]
    # Hours elapsed, not hours on the clock, so that a day of 23 or 25 has no gap or overlap.
    edges = np.arange(len(target.times) + 1) * (market.step / HOUR)
    colour = COLOURS[target.target]
    axes.stairs(
        target.point, edges, baseline=None, color=colour, lw=2.2, label=say(Phrase("Forecast"))
    )
    if actual is not None and np.isfinite(actual).any():
        middles = (edges[:-1] + edges[1:]) / 2
        size = 4.5 if len(actual) <= 50 else 2.5
        axes.plot(middles, actual, "o", color=INK, ms=size, label=say(Phrase("Actual")), zorder=4)
    for low, high, alpha, label in ((Q25, Q75, 0.3, "50%"), (Q05, Q95, 0.15, "90%")):
        bottom, top = (np.append(q, q[-1]) for q in target.quantiles[:, [low, high]].T)
        axes.fill_between(
            edges, bottom, top, step="post", color=colour, alpha=alpha, lw=0, label=label
        )
    if risk:
        _mark_thresholds(axes, lettering, target.point, risk, warnings)
    for warning in warnings:
        span = (warning.starts_at - start) / HOUR, (warning.ends_at - start) / HOUR
        _mark_hours(axes, warning, span, warning_text.depth(warning, market))
    local = target.times.tz_convert(market.timezone)
    ticks = {f"{t:%H:%M}": x for t, x in zip(local, edges, strict=False) if _is_tick(t)}
    axes.set_xticks([*ticks.values(), edges[-1]], [*ticks, "24:00"])
    axes.set_xlim(0, edges[-1])
    _legend(axes, lettering)
    return figure


def _is_tick(local: pd.Timestamp) -> bool:
    return local.minute == 0 and local.hour % 4 == 0


def _mark_thresholds(
    axes: Axes, lettering: Lettering, curve: Floats, risk: Risk, warnings: Sequence[PriceWarning]
) -> None:
    bottom, top = axes.get_ylim()
    reach = (top - bottom) / 2
    flagged = {(warning.kind, warning.threshold) for warning in warnings}
    for kind in KINDS:
        taken: list[int] = []
        for each in risk.of_kind(kind):
            level = each.threshold
            # A threshold far from a calm day's prices would flatten the curve.
            near = not flagged and bottom - reach < level < top + reach
            beside = any(kind == other for other, _ in flagged) and bottom < level < top
            if near or beside or (kind, level) in flagged:
                # The label goes in the quarter of the day where the curve keeps furthest from the
                # line, and clear of the labels of its kind, whose lines may lie close.
                room = [part.min() for part in np.array_split(np.abs(curve - level), 4)]
                taken.append(max(range(4), key=lambda place: (place not in taken, room[place])))
                _draw_threshold(axes, lettering, kind, level, (taken[-1] + 0.5) / 4)
    axes.margins(y=0.11)
    axes.autoscale(axis="y")


def _draw_threshold(
    axes: Axes, lettering: Lettering, kind: Kind, threshold: float, label_at: float
) -> None:
    spike, level = kind == "spike", formats.exact(threshold)
    label = (
        Phrase("spike > {level}", level=level) if spike else Phrase("low < {level}", level=level)
    )
    axes.axhline(threshold, color=KIND[kind], lw=1.3, ls=(0, (4, 3)))
    axes.annotate(
        lettering.language.say(label),
        (label_at, threshold),
        xycoords=("axes fraction", "data"),
        xytext=(0, 4 if spike else -4),
        textcoords="offset points",
        ha="center",
        va="bottom" if spike else "top",
        color=KIND[kind],
        fontsize=FONT_SIZE - 1,
        fontfamily=lettering.families,
        bbox={"facecolor": "white", "alpha": 0.75, "lw": 0, "pad": 1},
    )


def _mark_hours(axes: Axes, warning: PriceWarning, span: tuple[float, float], depth: int) -> None:
    """A tint, and a bar at the foot. The bars of further thresholds are stacked on it."""
    strength = 1.0 if warning.level == "warning" else 0.45
    colour, foot = KIND[warning.kind], depth * 0.028
    axes.axvspan(*span, color=colour, alpha=0.08 * strength, lw=0, zorder=0)
    axes.axvspan(*span, ymin=foot, ymax=foot + 0.022, color=colour, alpha=strength, lw=0)


def week_chart(lettering: Lettering, days: Sequence[PriceDay]) -> Figure:
    """Each day's curve in its 90% band, tinted by the chance of an extreme price."""
    figure, axes = _frame(height=3.6, foot=0.6)
    say = lettering.language.say
    places = [(day.day - days[0].day).days for day in days]
    labels = {"line": say(Phrase("Forecast")), "band": "90%"}
    for place, day in zip(places, days, strict=True):
        edges = np.linspace(place, place + 1, len(day.point) + 1)
        axes.stairs(day.point, edges, baseline=None, color=PRICE, lw=1.6, label=labels.get("line"))
        band = axes.stairs(day.q95, edges, baseline=day.q05, fill=True, label=labels.get("band"))
        band.set(color=PRICE, alpha=0.15, lw=0)
        band.sticky_edges.y.clear()
        labels = {}
        axes.axvline(place, color=RULE, lw=0.8, zorder=0)
        kind = max(KINDS, key=day.chance)
        tint = 0.14 * day.chance(kind)
        axes.axvspan(place, place + 1, color=KIND[kind], alpha=tint, lw=0, zorder=0)
    bottom, top = min(day.q05.min() for day in days), max(day.q95.max() for day in days)
    curve = np.concatenate([day.point for day in days])
    for kind in KINDS:
        level = days[0].threshold(kind)
        # A threshold far from a calm week's prices would flatten the curve.
        if bottom - (top - bottom) / 2 < level < top + (top - bottom) / 2:
            # The label goes in the third of the week where the curve keeps furthest from the line.
            room = [part.min() for part in np.array_split(np.abs(curve - level), 3)]
            _draw_threshold(axes, lettering, kind, level, (int(np.argmax(room)) + 0.5) / 3)
    names = [say(Phrase("{day:%a}", day=day.day)) + f"\n{day.day.day}" for day in days]
    axes.set_xticks([place + 0.5 for place in places], names, fontfamily=lettering.families)
    axes.tick_params(bottom=False)
    axes.margins(y=0.11)
    axes.autoscale(axis="y")
    axes.set_xlim(0, places[-1] + 1)
    _legend(axes, lettering)
    return figure


def density_chart(lettering: Lettering, load: Forecast, density: Density, market: Market) -> Figure:
    """The density in the intervals of lowest, middling and highest load."""
    figure, axes = _frame(height=3.6, left=0.05)
    order = np.argsort(load.point)
    middling = np.abs(load.point - (load.point.min() + load.point.max()) / 2).argmin()
    for row, colour in ((order[0], MUTED), (middling, PRICE), (order[-1], LOAD)):
        label = formats.clock(load.times[row], market.timezone)
        axes.plot(density.load[row], density.density[row], color=colour, lw=2, label=label)
        axes.fill_between(density.load[row], density.density[row], color=colour, alpha=0.15, lw=0)
    axes.set_yticks([])
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.xaxis.set_major_formatter(FuncFormatter(_tick))
    _legend(axes, lettering)
    return figure


def outlook_chart(lettering: Lettering, peaks: pd.DataFrame) -> Figure:
    """`peaks` has a row a day: `forecast`, `q05` and `q95` at its peak, and its `lowest`."""
    figure, axes = _frame()
    say = lettering.language.say
    x = _day_axis(axes, lettering, list(peaks.index))
    axes.plot(x, peaks["forecast"], color=LOAD, lw=2.2, label=say(Phrase("Daily peak")))
    axes.fill_between(x, peaks["q05"], peaks["q95"], color=LOAD, alpha=0.15, lw=0, label="90%")
    axes.plot(x, peaks["lowest"], color=MUTED, lw=1.5, label=say(Phrase("Daily low")))
    _legend(axes, lettering)
    return figure


def history_chart(lettering: Lettering, daily: pd.DataFrame, target: str) -> Figure:
    """`daily` has a row a day, with the means of `forecast` and `actual`."""
    figure, axes = _frame()
    say = lettering.language.say
    x = _day_axis(axes, lettering, list(daily.index))
    marker = "o" if len(daily) <= 45 else ""
    axes.plot(
        x,
        daily["forecast"],
        color=COLOURS[target],
        marker=marker,
        ms=3,
        label=say(Phrase("Forecast")),
    )
    axes.plot(
        x, daily["actual"], color=INK, lw=0.9, marker=marker, ms=3, label=say(Phrase("Actual"))
    )
    _legend(axes, lettering)
    return figure


def error_chart(lettering: Lettering, errors: "pd.Series[float]", target: str) -> Figure:
    """Each day's mean absolute error."""
    figure, axes = _frame()
    x = _day_axis(axes, lettering, list(errors.index))
    axes.vlines(x, 0, errors, color=COLOURS[target], lw=min(14, max(0.5, 220 / (x[-1] + 2))))
    axes.set_ylim(bottom=0)
    return figure


def calibration_chart(lettering: Lettering, below: dict[str, Floats]) -> Figure:
    """By target, the share of actuals that fell below each of the 99 quantiles."""
    figure, axes = _frame()
    say = lettering.language.say
    for target, shares in below.items():
        axes.plot(LEVELS, shares, color=COLOURS[target], lw=2.2, label=say(wording.TARGETS[target]))
    axes.plot([0, 1], [0, 1], color=MUTED, lw=1, ls=(0, (4, 3)), label=say(Phrase("Ideal")))
    axes.set(xlim=(0, 1), ylim=(0, 1.02))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks([0, 0.25, 0.5, 0.75, 1])
        axis.set_major_formatter(PercentFormatter(1))
    _legend(axes, lettering)
    return figure


def components_chart(
    lettering: Lettering, components: Sequence[Component], labels: Sequence[str], last: date
) -> Figure:
    """A strip for each, over whole days up to `last`. One that was dropped is grey and dashed."""
    height = 0.8 * len(components) + 0.45
    figure = Figure(figsize=(5.6, height), facecolor="white")
    margins = {"left": 0.15, "right": 0.8, "bottom": 0.35 / height, "top": 1 - 0.1 / height}
    margins["hspace"] = 0.35
    strips = figure.subplots(len(components), squeeze=False, gridspec_kw=margins)[:, 0]
    say, days = lettering.language.say, len(components[0].values) // 24
    for axes, component, label in zip(strips, components, labels, strict=True):
        colour, dashes = (PRICE, "-") if component.kept else (MUTED, "--")
        axes.plot((np.arange(24 * days) + 0.5) / 24, component.values, dashes, color=colour, lw=1.6)
        _style(axes, ticks=2)
        axes.tick_params(axis="y", labelsize=FONT_SIZE - 2)
        axes.set(xlim=(0, days), xticks=[])
        axes.spines["bottom"].set_visible(axes is strips[-1])
        lettered = {"fontsize": FONT_SIZE, "fontfamily": lettering.families, "color": colour}
        axes.text(1.03, 0.5, say(label), transform=axes.transAxes, va="center", **lettered)
    ticks = range(0, days, (days + 3) // 4)
    dates = (Phrase("{day:%d %b}", day=last - timedelta(days=days - 1 - tick)) for tick in ticks)
    strips[-1].set_xticks(ticks, [*map(say, dates)], fontfamily=lettering.families)
    return figure


def _frame(height: float = 3.0, left: float = 0.15, foot: float = 0.35) -> tuple[Figure, Axes]:
    # Fixed margins, because a layout engine draws everything twice.
    figure = Figure(figsize=(5.6, height), facecolor="white")
    axes = figure.add_axes((left, foot / height, 0.945 - left, 1 - (foot + 0.4) / height))
    _style(axes, ticks=6)
    return figure, axes


def _style(axes: Axes, ticks: int) -> None:
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)
    axes.tick_params(colors=MUTED, labelsize=FONT_SIZE, left=False)
    axes.grid(axis="y", color=RULE, lw=0.8)
    axes.set_axisbelow(True)
    axes.yaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(_tick))


def _tick(value: float, _position: int) -> str:
    return f"{value / 1000:g}k" if abs(value) >= 100_000 else formats.exact(value)


def _day_axis(axes: Axes, lettering: Lettering, days: Sequence[date]) -> list[int]:
    """Label the axis with a few of the days, and return each day's place on it."""
    places = [(day - days[0]).days for day in days]
    ticks = range(0, places[-1] + 1, places[-1] // 4 + 1)
    labels = [
        Phrase("{day:%d %b}", day=day) if places[-1] < 300 else Phrase("{day:%b %Y}", day=day)
        for day in (days[0] + timedelta(days=tick) for tick in ticks)
    ]
    axes.set_xticks(ticks, [*map(lettering.language.say, labels)], fontfamily=lettering.families)
    axes.set_xlim(-1, places[-1] + 1)
    return places


def _legend(axes: Axes, lettering: Lettering) -> None:
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1.02),
        borderaxespad=0,
        borderpad=0,
        ncols=4,
        frameon=False,
        prop={"family": lettering.families, "size": FONT_SIZE},
        labelcolor=MUTED,
        handlelength=1.1,
        handletextpad=0.4,
        columnspacing=1.1,
    )
