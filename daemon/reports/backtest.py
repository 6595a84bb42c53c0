"""A backtest's scores, for the terminal, the page and JSON."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from pricecast.evaluation.backtest import Replayed
from pricecast.evaluation.scores import lead_scores, score, threshold_days, warning_scores
from pricecast.market import Market
from pricecast.phrases import Phrase

from . import formats, wording
from .tables import (
    Table,
    leads_table,
    scores_table,
    thresholds_table,
    warning_scores_table,
)


@dataclass(frozen=True)
class Backtest:
    name: str
    target: str
    model: str
    unit: str
    first: date
    last: date
    scores: dict[str, float]
    warnings: pd.DataFrame | None
    thresholds: pd.DataFrame | None
    left_out: list[str]
    leads: pd.DataFrame  # the rest is of the first

    @property
    def scope(self) -> str:
        return Phrase(
            "{target} by {model}, {first} to {last}",
            target=self.target,
            model=formats.one_line(self.model),
            first=self.first,
            last=self.last,
        )

    @property
    def omissions(self) -> list[str]:
        return self.left_out or [Phrase("Nothing was left out: every interval is scored.")]

    def tables(self) -> dict[str, Table]:
        tables: dict[str, Table] = {Phrase("Scores"): scores_table(self.scores, self.unit)}
        if self.warnings is not None:
            tables[Phrase("Warnings")] = warning_scores_table(self.warnings)
        if self.thresholds is not None:
            tables[Phrase("Thresholds")] = thresholds_table(self.thresholds)
        if len(self.leads) > 1 or "days" in self.leads:
            tables[Phrase("By lead")] = leads_table(self.leads)
        return tables

    def document(self) -> dict[str, Any]:
        return {
            "market": self.name,
            "target": self.target,
            "model": self.model,
            "unit": self.unit,
            "from": self.first,
            "to": self.last,
            "scores": self.scores,
            "warnings": [] if self.warnings is None else self.warnings.to_dict("records"),
            "left_out": self.left_out,
            "thresholds": [] if self.thresholds is None else self.thresholds.to_dict("records"),
            "leads": self.leads.to_dict("records"),
        }


def summarise(name: str, market: Market, replayed: Replayed, target: str, model: str) -> Backtest:
    frame = replayed.first_lead
    return Backtest(
        name=name,
        target=target,
        model=model,
        unit=wording.unit(market, target),
        first=market.day_of(frame.index.min()),
        last=market.day_of(frame.index.max()),
        scores=score(frame),
        warnings=warning_scores(frame, market) if "p_spike" in frame else None,
        thresholds=threshold_days(frame, market) if "p_spike" in frame else None,
        left_out=frame.attrs.get("left_out", []),
        leads=lead_scores(replayed.intervals, replayed.days),
    )
