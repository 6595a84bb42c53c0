"""Only store/ can run a statement on our database, so only store/ has to know its tables."""

import ast
from pathlib import Path

import pricecast_daemon

DAEMON = Path(pricecast_daemon.__file__).parent
HELPERS = {"query", "insert", "copy", "driver"}
METHODS = {"execute", "exec_driver_sql"}
USERS_OWN = DAEMON / "sources" / "sql.py"  # runs the user's query on the user's database


def ways_to_run_sql(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module, names = getattr(node, "module", None) or "", {a.name for a in node.names}
            yield from (name for name in (module, *names) if name.startswith("psycopg"))
            if "store" in module.split("."):
                yield from names & {*HELPERS, "database"}
        elif isinstance(node, ast.Attribute) and node.attr in METHODS and path != USERS_OWN:
            yield node.attr


def test_nothing_outside_the_store_can_run_sql():
    found = {
        (path.relative_to(DAEMON).parts[0], way)
        for path in DAEMON.rglob("*.py")
        for way in ways_to_run_sql(path)
    }
    assert {package for package, _ in found} == {"store"}, found
