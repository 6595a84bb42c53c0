"""Which warnings are worth a mail, and how they differ from those already sent."""

from collections.abc import Sequence

from pricecast.market import Market
from pricecast.phrases import Phrase, clauses
from pricecast.results import Level, PriceWarning

from ..reports import formats, warning_text

# Every re-issue moves the numbers a little. Less than this would change nobody's plans.
CHANCE_SHIFT = 0.2
PEAK_SHIFT = 0.25  # of the peak or the threshold, whichever is larger
SMALLEST_PEAK_SHIFT = 10.0  # per MWh, for peaks and thresholds near zero


def warnings_to_send(
    warnings: Sequence[PriceWarning], lowest_level: Level
) -> tuple[PriceWarning, ...]:
    return tuple(w for w in warnings if lowest_level == "watch" or w.level == "warning")


def has_changed(previous: Sequence[PriceWarning], current: Sequence[PriceWarning]) -> bool:
    return bool(_unmatched(previous, current) or _unmatched(current, previous))


def describe_changes(
    previous: Sequence[PriceWarning], issued: Sequence[PriceWarning], lowest: Level, market: Market
) -> list[str]:
    # A warning that sank below the lowest level is lowered, not gone, and must not read as gone.
    wanted = warnings_to_send(issued, lowest)
    current = [w for w in issued if w in wanted or any(_overlap(w, old) for old in previous)]
    gone, come = _unmatched(previous, current), _unmatched(current, previous)
    lines: list[str] = [
        Phrase("Withdrawn: {warning}.", warning=warning_text.names([old], market))
        for old in withdrawn(previous, issued)
    ]
    for new in come:
        now = warning_text.headline([new], market)
        before = [warning_text.headline([old], market) for old in gone if _overlap(old, new)]
        lines.append(
            Phrase("Changed: {now}. Was: {before}.", now=now, before=clauses(before))
            if before
            else Phrase("New: {now}.", now=now)
        )
    return lines or [Phrase("The forecast has been revised, with no change to its warnings.")]


def withdrawn(
    previous: Sequence[PriceWarning], issued: Sequence[PriceWarning]
) -> list[PriceWarning]:
    """Those whose hours are clear of their kind, at any level."""
    return [old for old in previous if not any(_overlap(old, new) for new in issued)]


def _unmatched(these: Sequence[PriceWarning], those: Sequence[PriceWarning]) -> list[PriceWarning]:
    return [one for one in these if not any(_same(one, other) for other in those)]


def _overlap(one: PriceWarning, other: PriceWarning) -> bool:
    meet = one.starts_at < other.ends_at and other.starts_at < one.ends_at
    return meet and one.kind == other.kind


def _same(one: PriceWarning, other: PriceWarning) -> bool:
    scale = max(min(abs(one.peak), abs(other.peak)), abs(one.threshold))
    return (
        (one.kind, one.level) == (other.kind, other.level)
        and (one.starts_at, one.ends_at) == (other.starts_at, other.ends_at)
        and formats.amount(one.threshold) == formats.amount(other.threshold)
        and abs(one.probability - other.probability) < CHANCE_SHIFT
        and abs(one.peak - other.peak) < max(PEAK_SHIFT * scale, SMALLEST_PEAK_SHIFT)
    )
