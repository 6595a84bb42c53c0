"""Which rows of a long table belong to which series."""

import re

import numpy as np
import pandas as pd

from ..settings import ReadSettings
from ..table import Integers, Table, mostly, words
from ..times.row_per_day import Slots
from ..units import parse_unit
from ..values.series_names import is_bookkeeping, mapped_key, mapped_series
from ..values.vocabulary import core_words, only_qualifies, qualifiers, recognise

_MOST_LABELS = 200
_NAMES_SERIES = re.compile(r"series|variable|metric|measure|production type|指标|指标名称|数据项")
_NAMES_UNIT = re.compile(r"units?|einheit|uom|单位")

Labels = tuple[str, ...]  # what rows say about their values, such as "Solar" and "kW"


def label_places(
    table: Table, texts: list[int], value_headers: list[str], settings: ReadSettings
) -> list[int]:
    """Of the text columns, those that say which series a row holds, or in which unit."""
    open_headers = [h for h in value_headers if mapped_key(h, settings.columns) is None]

    def names_series_or_unit(label: str) -> bool:
        if parse_unit(label) and not core_words(label):
            return True
        if only_qualifies(label):
            return bool(qualifiers(label) and open_headers)
        return any(recognise(f"{label} {h}") for h in open_headers)

    places = []
    for place in texts:
        column = table.columns[place]
        if column.variety() > _MOST_LABELS:
            continue
        labels = [label for label in column.distinct()[0] if label]
        if (
            _NAMES_UNIT.fullmatch(words(column.header))
            or (value_headers == ["*"] and not column.header and len(labels) > 1)
            or (open_headers and _NAMES_SERIES.fullmatch(words(column.header)))
            or (open_headers and any(mapped_key(label, settings.columns) for label in labels))
            or mostly([names_series_or_unit(label) for label in labels])
        ):
            places.append(place)
    return places


def split_by_labels(table: Table, places: list[int]) -> dict[Labels, Integers | slice]:
    """The rows of each combination of labels."""
    if not places:
        return {(): slice(None)}
    keys: Integers = np.zeros(len(table), dtype=np.int64)
    for place in places:
        labels, codes = table.columns[place].distinct()
        keys = pd.factorize(keys * len(labels) + codes)[0]
    groups = [np.flatnonzero(keys == key) for key in range(keys.max() + 1)]
    return {tuple(table.columns[p].cell(rows[0]) for p in places): rows for rows in groups}


def full_header(header: str, labels: Labels, table: Table, slots: Slots | None) -> str:
    """The header with all that qualifies it: its rows' labels, and perhaps the sheet's name."""
    if is_bookkeeping(header):
        return header
    if slots:
        unit = table.columns[slots.places[0]].header
        prefix = slots.prefix if recognise(slots.prefix) else ""
        header = f"{prefix} {''.join(part for part in unit.split()[-1:] if parse_unit(part))}"
    elif labels and only_qualifies(header) and not qualifiers(header):
        header = header if parse_unit(header) else ""
    # A header that says "forecast" itself stays a forecast in a row marked "actual".
    settled = recognise(header) and qualifiers(header) - {"output"}
    kept = [label for label in labels if not (settled and qualifiers(label))]
    title = " ".join([*kept, header]).strip()
    if only_qualifies(title):
        named = [text for text in (table.sheet, *table.title) if recognise(f"{text} {title}")]
        return f"{named[0]} {title}".strip() if named else title or "*"
    if only_qualifies(table.sheet) and qualifiers(table.sheet) and qualifiers(title) <= {"output"}:
        return f"{table.sheet} {title}"
    return title


def chosen_series(header: str, labels: Labels, settings: ReadSettings) -> str | None:
    """The series that the user has mapped this header, or its rows' label, to."""
    labels = () if is_bookkeeping(header) else labels
    return mapped_series(settings, " ".join([*labels, header]), header, *labels)
