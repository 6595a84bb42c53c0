"""Which rows of a long table count, and which of them belong to which series."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .context import Remarks
from .day_rows import Slots
from .errors import NoValues, Unreadable, listing
from .naming import is_bookkeeping, mapped_key
from .settings import ReadSettings
from .table import Column, Integers, Mask, Table, carry_down, same_words, words
from .units import parse_unit
from .vocabulary import bare, only_qualifies, qualifiers, understand

_MOST_LABELS = 200
_NAMES_SERIES = re.compile(r"series|variable|metric|measure|production type|指标|指标名称|数据项")
_NAMES_UNIT = re.compile(r"units?|einheit|uom|单位")


@dataclass(frozen=True)
class Group:
    labels: list[str]  # what its rows say about their values, such as "Solar" and "kW"
    whole: Table
    rows: Integers

    def table(self) -> Table:
        return self.whole if len(self.rows) == len(self.whole) else self.whole.take(self.rows)


def filter_rows(table: Table, settings: ReadSettings, remarks: Remarks) -> Table:
    for key, wanted in settings.where.items():
        column = next((c for c in table.columns if mapped_key(c.header, {key: ""})), None)
        if column is None:
            headers = listing([column.header for column in table.columns], most=30)
            raise Unreadable(f"where (--where) names {key!r}, but the columns are {headers}.")
        if table.sheet:  # where a merged cell may cover many rows
            place = table.columns.index(column)
            column = carry_down(table, place).columns[place]
        chosen = _rows_with(column, wanted)
        if not chosen.any():
            raise NoValues(
                f"no row has {wanted!r} under {column.header!r}. "
                f"Set where (--where) to one of {listing(column.distinct()[0])}."
            )
        table = table.keep(chosen)
    for column in table.columns:
        # ENTSO-E lists two auctions for some zones. The first is the coupled one.
        if words(column.header) == "sequence" and not mapped_key(column.header, settings.where):
            later = column.matches(r"(?i)^(sequence )*[2-9]$")
            if later.any() and any(c.header.startswith("MTU") for c in table.columns):
                if later.all():
                    raise NoValues("the file has only the second auction. Export sequence 1 too.")
                remarks.notes.append("only sequence 1, the coupled auction, was read.")
                return table.keep(~later)
    return table


def _rows_with(column: Column, wanted: str) -> Mask:
    if (exact := column.equals(wanted)).any():
        return exact
    texts, codes = column.distinct()
    return np.array([same_words(text, wanted) for text in texts])[codes]


def label_places(
    table: Table, texts: list[int], value_headers: list[str], settings: ReadSettings
) -> list[int]:
    """Of the text columns, those that say which series a row holds, or in which unit."""
    open_headers = [h for h in value_headers if mapped_key(h, settings.columns) is None]

    def names_series(label: str) -> bool:
        if only_qualifies(label):
            return bool(qualifiers(label)) and bool(open_headers)
        return bool(bare(label)) and any(understand(f"{label} {h}") for h in open_headers)

    places = []
    for place in texts:
        column = table.columns[place]
        if len(column.text.unique()) > _MOST_LABELS:
            continue
        labels = [label for label in column.distinct()[0] if label]
        if (
            _NAMES_UNIT.fullmatch(words(column.header))
            or (open_headers and _NAMES_SERIES.fullmatch(words(column.header)))
            or (open_headers and any(mapped_key(label, settings.columns) for label in labels))
            or 2 * sum(names_series(label) or _is_unit(label) for label in labels)
            >= len(labels)
            > 0
        ):
            places.append(place)
    return places


def _is_unit(label: str) -> bool:
    return parse_unit(label) is not None and not bare(label)


def split_by_labels(table: Table, places: list[int]) -> list[Group]:
    keys: Integers = np.zeros(len(table), dtype=np.int64)
    for place in places:
        labels, codes = table.columns[place].distinct()
        keys = pd.factorize(keys * len(labels) + codes)[0]
    groups = [np.flatnonzero(keys == key) for key in range(keys.max() + 1)]
    return [Group([table.columns[p].cell(rows[0]) for p in places], table, rows) for rows in groups]


def full_header(header: str, group: Group, slots: Slots | None) -> str:
    """The header with all that qualifies it: its rows' labels, and perhaps the sheet's name."""
    table = group.whole
    if is_bookkeeping(header):
        return header
    if slots:
        unit = table.columns[slots.places[0]].header
        prefix = slots.prefix if understand(slots.prefix) else ""
        header = f"{prefix} {''.join(part for part in unit.split()[-1:] if parse_unit(part))}"
    elif group.labels and only_qualifies(header) and not qualifiers(header):
        header = header if parse_unit(header) else ""
    # A header that says "forecast" itself stays a forecast in a row marked "actual".
    settled = understand(header) and qualifiers(header) - {"output"}
    labels = [label for label in group.labels if not (settled and qualifiers(label))]
    title = " ".join([*labels, header]).strip()
    if only_qualifies(title):
        named = [text for text in (table.sheet, *table.title) if understand(f"{text} {title}")]
        return f"{named[0]} {title}".strip() if named else title or "*"
    if (
        qualifiers(table.sheet)
        and only_qualifies(table.sheet)
        and not qualifiers(title) - {"output"}
    ):
        return f"{table.sheet} {title}"
    return title


def chosen_series(header: str, group: Group, settings: ReadSettings) -> str | None:
    """The series that the user has mapped this header, or its rows' label, to."""
    columns = settings.columns
    labels = [] if is_bookkeeping(header) else group.labels
    for text in (" ".join([*labels, header]), header, *labels):
        if (key := mapped_key(text, columns)) is not None:
            return columns[key]
    return None
