"""Reports whose every line begins with its kind: Comment, Header or Information, Data, Trailer."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..table import Table

# After an I, and after each D below it, come the report's name, its part's name and its version.
_NAMING_CELLS = 3


def split_records(cells: Table) -> Iterator[Table]:
    """A table for each header, with the comments as its title. Other tables pass unchanged."""
    if not len(cells) or cells.columns[0].cell(0) not in ("C", "H", "I"):
        yield cells
        return
    kinds = cells.columns[0]
    heads, data = kinds.matches("^[HI]$"), kinds.equals("D")
    if not (kinds.matches("^[CHIDT]?$").all() and heads.any() and data.any()):
        yield cells
        return
    comments = np.flatnonzero(kinds.equals("C"))
    title = [" ".join(filter(None, cells.row(row)[1:])) for row in comments]
    starts = np.flatnonzero(heads & ~np.append(False, heads[:-1]))
    blocks = np.searchsorted(starts, np.arange(len(cells)), side="right")
    # A header that comes again, as where files were joined, continues its table.
    headers = [tuple(cells.row(start)) for start in starts]
    for number, header in enumerate(dict.fromkeys(headers), start=1):
        same = [block for block, other in enumerate(headers, start=1) if other == header]
        table = cells.keep(np.isin(blocks, same) & (heads | data))
        skipped = 1 + _NAMING_CELLS * (header[0] == "I")
        name = " ".join(header[1:3]) if header[0] == "I" else f"part {number}"
        yield replace(
            table,
            columns=table.columns[skipped:],
            widths=table.widths - skipped,
            title=title,
            sheet=name if len(set(headers)) > 1 else cells.sheet,
        )
