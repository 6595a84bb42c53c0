"""Describes what programs can depend on, as plain data that a release keeps in surface.json."""

import dataclasses
import inspect

import typer

import pricecast
from pricecast import insight, results
from pricecast_daemon.cli import app
from pricecast_daemon.config.settings import Config

RESULTS = (
    "DayForecast",
    "Forecast",
    "Risk",
    "PriceWarning",
    "LoadRange",
    "SimilarDay",
    "Density",
    "Insight",
    "Component",
    "Relevance",
)


def commands(command=None, words="pricecast"):
    """For each command and each of its flags and arguments, how it is given."""
    command = command or typer.main.get_command(app)
    found = {words: {"required": [p.opts[0] for p in command.params if p.required]}}
    for parameter in command.params:
        for name in parameter.opts:
            found[f"{words} {name}"] = {
                "flag": getattr(parameter, "is_flag", False),
                "repeats": parameter.multiple,
                "default": str(parameter.default),
            }
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{words} {name}")
    return found


def config_keys():
    """For each key, whether it must be given, and its default if that is a plain value."""
    schema, found = Config.model_json_schema(), {}

    def walk(node, path):
        node = schema["$defs"][node["$ref"].rpartition("/")[2]] if "$ref" in node else node
        if "const" in (kind := node.get("properties", {}).get("kind") or {}):
            path = [*path, kind["const"]]
        for key, inner in node.get("properties", {}).items():
            default = inner.get("default")
            found[".".join([*path, key])] = {
                "required": key in node.get("required", ()),
                "default": None if isinstance(default, dict) else default,
            }
            walk(inner, [*path, key])
        for inner in (*node.get("anyOf", ()), *node.get("oneOf", ())):
            walk(inner, path)
        for nested, step in (("additionalProperties", ["NAME"]), ("items", [])):
            if isinstance(node.get(nested), dict):
                walk(node[nested], [*path, *step])

    walk(schema, [])
    return found


def arguments():
    """Each public function's and class's parameters, in order."""
    found = {}
    for name in set(pricecast.__all__) - {"PricecastError"}:
        parameters = inspect.signature(getattr(pricecast, name)).parameters.values()
        found[name] = [str(p.replace(annotation=p.empty)) for p in parameters]
    return found


def result_fields():
    classes = vars(insight) | vars(results)
    return {name: [f.name for f in dataclasses.fields(classes[name])] for name in RESULTS}


def views(database):
    """Each view's columns in order, and each function's arguments."""
    columns = """
        SELECT c.relname, array_agg(attname || ' ' || format_type(atttypid, NULL) ORDER BY attnum)
        FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
        WHERE relnamespace = 'dispatch'::regnamespace GROUP BY 1
        UNION ALL
        SELECT proname, ARRAY[pg_get_function_arguments(oid), pg_get_function_result(oid)]
        FROM pg_proc WHERE pronamespace = 'dispatch'::regnamespace
    """
    return dict(database.rows(columns))


def json_keys(document, path=""):
    """The path of every key. The items of a list share theirs."""
    if isinstance(document, list):
        return sorted({key for item in document for key in json_keys(item, path)})
    if not isinstance(document, dict):
        return []
    inner = (key for name, item in document.items() for key in json_keys(item, f"{path}{name}."))
    return sorted({*(path + name for name in document), *inner})
