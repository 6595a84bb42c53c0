"""The day page's section on what the papers' methods saw: MIC by input, and components."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

from pricecast.insight import Insight, Relevance
from pricecast.phrases import Phrase

from ..store.records import Issue
from . import charts, formats, wording
from .fonts import Lettering


@dataclass(frozen=True)
class Seen:
    """By one member, of one target."""

    components_title: str
    image: str
    components_lines: Sequence[str]
    inputs_title: str
    inputs: Sequence[Relevance]
    strong_mic: float | None  # None if it does not choose its inputs


def seen_by_members(issue: Issue, lettering: Lettering) -> Iterator[Seen]:
    eve = issue.forecast.day - timedelta(days=1)
    for forecast in issue.targets:
        unit = wording.unit(issue.market, forecast.target)
        for member, insight in sorted(forecast.insights.items()):
            facts = {"member": member, "target": forecast.target}
            labels = [_label(each.name) for each in insight.components]
            chart = charts.components_chart(lettering, insight.components, labels, eve)
            yield Seen(
                Phrase("{member}: components of the recent {target}, {unit}", **facts, unit=unit),
                charts.data_url(chart),
                list(_explained(insight)),
                Phrase("{member}: MIC of each input with the {target}", **facts),
                insight.inputs,
                insight.strong_mic,
            )


def _label(component: str) -> str:
    kind = component.rstrip("0123456789")
    number = component.removeprefix(kind)
    labels = {
        "imf": Phrase("IMF {number}", number=number),
        "mode": Phrase("Mode {number}", number=number),
        "residue": Phrase("Residue"),
    }
    return labels.get(kind, component)


def _explained(insight: Insight) -> Iterator[str]:
    yield Phrase("The fastest is at the top, and each has its own scale.")
    dropped = [_label(each.name) for each in insight.components if not each.kept]
    for label in dropped:
        why = Phrase("dropped, since past days were forecast better without it.")
        yield formats.labelled(label, why)
    if dropped:
        yield Phrase("The others were kept, and their forecasts summed.")
    else:
        yield Phrase("All were kept, and their forecasts summed.")
