import csv
import io

import pytest

from pricecast_daemon.cli.spreadsheet import as_text
from tests.support.site import Site

FORMULAS = ["=1+1", "+A1", "-1-1", "-2+A1", "@SUM(A1)", "\t1", "\r=1", " =1", "＝1", "-1 days+A1"]
VALUES = ["-12.5", "-1e-05", "+3", "-Infinity", "-01:00:00", "-1 days +02:00:00", "a=b", "甘肃", ""]


@pytest.mark.parametrize("cell", FORMULAS + VALUES)
def test_only_formulas_are_marked_as_text(cell):
    assert as_text(cell) == (f"'{cell}" if cell in FORMULAS else cell)


def test_sql_csv_lets_no_formula_through(pricecast, tmp_path, database):
    Site(tmp_path, database)
    query = r"""SELECT '=1+1' AS "@x", -12.5 AS n, E'甘肃\r=2' AS r, E'a,"b"\n=3' AS q, NULL AS e"""
    status, printed = pricecast("sql", "--csv", query)
    assert status == 0
    assert list(csv.reader(io.StringIO(printed, newline=""))) == [
        ["'@x", "n", "r", "q", "e"],
        ["'=1+1", "-12.5", "甘肃\r=2", 'a,"b"\n=3', ""],
    ]
    assert pricecast("sql", "--csv", "SELECT nothing")[0] == 1
