"""Which warnings are worth a mail, and how they differ from those already sent."""

from collections.abc import Callable, Sequence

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
    follows = _pairing(previous, issued)
    current = [w for w in issued if w in wanted or any(follows(old, w) for old in previous)]
    gone, come = _unmatched(previous, current), _unmatched(current, previous)
    lines: list[str] = [
        Phrase("Withdrawn: {warning}.", warning=warning_text.names([old], market))
        for old in warning_text.in_order(withdrawn(previous, issued), market)
    ]
    for new in warning_text.in_order(come, market):
        now = warning_text.headline([new], market)
        before = [warning_text.headline([old], market) for old in gone if follows(old, new)]
        lines.append(
            Phrase("Changed: {now}. Was: {before}.", now=now, before=clauses(before))
            if before
            else Phrase("New: {now}.", now=now)
        )
    return lines or [Phrase("The forecast has been revised, with no change to its warnings.")]


def withdrawn(
    previous: Sequence[PriceWarning], issued: Sequence[PriceWarning]
) -> list[PriceWarning]:
    """Those whose hours are clear at their threshold, at any level."""
    follows = _pairing(previous, issued)
    return [old for old in previous if not any(follows(old, new) for new in issued)]


def _unmatched(these: Sequence[PriceWarning], those: Sequence[PriceWarning]) -> list[PriceWarning]:
    paired = _pairing(these, those)
    return [a for a in these if not any(paired(a, b) and _same(a, b) for b in those)]


def _pairing(
    these: Sequence[PriceWarning], those: Sequence[PriceWarning]
) -> Callable[[PriceWarning, PriceWarning], bool]:
    """Tells whether one of these and one of those are the same warning, in two issues.

    They share an hour and a threshold. Where each issue warns at a threshold that the other does
    not, that is one threshold which has moved, with past prices or with the config.
    """
    ours, theirs = ({(w.kind, w.threshold) for w in each} for each in (these, those))

    def paired(one: PriceWarning, other: PriceWarning) -> bool:
        kept = (one.kind, one.threshold) in theirs or (other.kind, other.threshold) in ours
        return warning_text.share_hours(one, other) and (
            one.threshold == other.threshold or not kept
        )

    return paired


def _same(one: PriceWarning, other: PriceWarning) -> bool:
    scale = max(min(abs(one.peak), abs(other.peak)), abs(one.threshold))
    return (
        one.level == other.level
        and (one.starts_at, one.ends_at) == (other.starts_at, other.ends_at)
        and formats.amount(one.threshold) == formats.amount(other.threshold)
        and abs(one.probability - other.probability) < CHANCE_SHIFT
        and abs(one.peak - other.peak) < max(PEAK_SHIFT * scale, SMALLEST_PEAK_SHIFT)
    )
