"""What a member saw in the data, as the JSON that is kept in its row."""

from dataclasses import asdict
from typing import Any

import numpy as np

from pricecast.insight import Component, Insight, Relevance


def as_json(insight: Insight) -> dict[str, Any]:
    document = asdict(insight)
    for component in document["components"]:
        # Enough for a chart, in a third of the room.
        component["values"] = [float(f"{value:.5g}") for value in component["values"]]
    return document


def from_json(document: dict[str, Any]) -> Insight:
    components = (
        Component(each["name"], np.array(each["values"]), each["kept"])
        for each in document["components"]
    )
    inputs = (Relevance(**each) for each in document["inputs"])
    return Insight(tuple(components), tuple(inputs), document["strong_mic"])
