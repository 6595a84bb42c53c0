"""What a market's year adds to the database. `benchmarks.scale size` runs it."""

from pricecast_daemon.runtime.executor import Executor
from pricecast_daemon.sources.lateness import LOOK_BACK

from .installation import FIRST_DAY, ID_STEP, MORNING, NIGHT, ONE_DAY, Installation, installation

HISTORY = 90 * ONE_DAY  # a row's size does not depend on it
# Every hour has its pull, and until the auction each quarter may bring a new issue.
TICKS = sorted([f"{hour:02}:00" for hour in range(24)] + ["11:15", "11:30", "11:45"])


def size(market: dict, days: int, resolution: str) -> None:
    """The service lives through some whole days, whose new rows are then repeated for a year."""
    with installation(market) as site, Executor(1) as executor:
        site.simulate(FIRST_DAY - HISTORY, FIRST_DAY + (days + 3) * ONE_DAY, resolution)

        def live(number: int, ticks: list[str]) -> None:
            for clock_time in ticks:
                site.advance(clock_time, FIRST_DAY + number * ONE_DAY)
                with site.service(executor) as service:
                    service.tick()
            site.check()

        live(0, [NIGHT, MORNING, TICKS[-1]])
        tables = site.tables()
        for table in tables:
            site.database.rows(f"CREATE TABLE old_{table} AS TABLE pricecast.{table}")
        for number in range(1, days + 1):
            live(number, TICKS)
        print(f"{'table':20}{'rows a day':>12}{'MB a year':>12}")
        total = 0.0
        for table in tables:
            rows, megabytes = _year_of(site, table, days)
            total += megabytes
            if megabytes >= 0.2:
                print(f"{table:20}{rows:12.1f}{megabytes:12.1f}")
        print(f"{'all, with indexes':32}{total:12.1f}")


def _year_of(site: Installation, table: str, days: int) -> tuple[float, float]:
    """Its new rows a day, and its megabytes after 365 such days.

    The rows of the first pull are left out. A table that does not grow counts as it is.
    """
    database = site.database
    new = database.value(
        f"SELECT (SELECT count(*) FROM pricecast.{table}) - (SELECT count(*) FROM old_{table})"
    )
    if new <= 0:
        return 0, database.value(f"SELECT pg_total_relation_size('pricecast.{table}')") / 1e6
    key = database.value(
        """
        SELECT string_agg(attname, ', ') FROM pg_index JOIN pg_attribute ON attrelid = indrelid
        WHERE indrelid = %s::regclass AND indisprimary AND attnum = ANY(indkey)
        """,
        f"pricecast.{table}",
    )
    # The times of pulls are kept only for so long.
    kept_days = LOOK_BACK.days if table == "pulls" else 365
    values = site.shifted_columns(table, step=ID_STEP // 10)
    database.rows(f"""
        CREATE TABLE year_{table} (LIKE pricecast.{table} INCLUDING ALL);
        INSERT INTO year_{table} OVERRIDING SYSTEM VALUE
        SELECT {values} FROM generate_series(1, 365) AS copy, (
            SELECT * FROM pricecast.{table} WHERE ({key}) NOT IN (SELECT {key} FROM old_{table})
        ) AS added ORDER BY copy, {key} LIMIT {round(kept_days * new / days)}
    """)
    return new / days, database.value(f"SELECT pg_total_relation_size('year_{table}')") / 1e6
