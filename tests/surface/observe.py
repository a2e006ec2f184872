"""The surface as a user meets it: {section: {name: description}}. Nothing here names a module of the product."""

import inspect
import json
import re
import runpy
import subprocess
import sys
from importlib.metadata import entry_points
from types import SimpleNamespace

import click
import msgspec

import petit_replay
from tests.support import EXAMPLE, ROOT, environment, petit, tournaments

# Their keys are data.
MAPS = ("unmatched", "operations[].statuses", "harm[].rows[].old")
JSON_TYPES = {str: "text", int: "number", float: "number", bool: "boolean", list: "list", dict: "object"}


def commands():
    [script] = entry_points(group="console_scripts", name="petit-replay")
    [group] = [each for each in vars(inspect.getmodule(script.load())).values() if isinstance(each, click.Group)]
    root = click.Context(group, **group.context_settings)
    contexts = {"petit-replay": root} | {
        f"petit-replay {name}": click.Context(command, root) for name, command in group.commands.items()
    }
    return {name: dict(command_parameters(context)) for name, context in contexts.items()}


def command_parameters(context):
    for position, parameter in enumerate(
        sorted(context.command.get_params(context), key=lambda each: isinstance(each, click.Option)), 1
    ):
        info = parameter.to_info_dict()
        if isinstance(parameter, click.Option):
            name, *aliases = sorted([*parameter.opts, *parameter.secondary_opts], key=len, reverse=True)
            yield from ((alias, f"short for {name}") for alias in aliases)
        else:
            name = f"argument {position}"
        yield name, ", ".join(traits(info))
        yield from ((f"{name} {choice}", "choice") for choice in info["type"].get("choices", ()))
        if info["envvar"]:
            yield f"${info['envvar']}", f"sets {name}"


def traits(info):
    kind = info["type"]
    yield "flag" if info.get("is_flag") else f"takes {kind['name']}"
    yield from (f"{bound} {kind[bound]}" for bound in ("min", "max") if kind.get(bound) is not None)
    if info["required"]:
        yield "required"
    if info["multiple"] or info["nargs"] == -1:
        yield "repeatable"
    if info["nargs"] > 1:
        yield f"{info['nargs']} values"
    if info["default"] is not None and info["default"] is not False:
        yield f"default {info['default']}"


def reports():
    """The fault deletes a player that was there before, so the reports have failures and harm in them."""
    with tournaments("player-deletion") as url:
        live = petit("record", EXAMPLE, "--url", url, "--include", "deletePlayer", "--seed", 1, report=True).report
    offline = petit("replay", EXAMPLE, "petit-cassette.jsonl", report=True).report
    mutation = petit("mutate", EXAMPLE, "--include", "deletePlayer", "--seed", 1, report=True).report
    return {
        "JSON report of record": json_fields(live),
        "JSON report of replay": json_fields(offline),
        "JSON report of mutate": json_fields(mutation),
        "Parts of a step": dict(declared_fields(msgspec.inspect.type_info(petit_replay.Step))),
    }


def json_fields(report):
    """A field that is null throughout has the description None."""
    found = {}

    def visit(node, path):
        if isinstance(node, list):
            for item in node:
                visit(item, f"{path}[]")
        elif isinstance(node, dict) and path not in MAPS:
            for name, value in node.items():
                place = f"{path}.{name}".lstrip(".")
                found[place] = JSON_TYPES.get(type(value), found.get(place))
                # What a step holds varies with the run, so its parts are taken from `Step`.
                if path != "steps[]" and name != "repair":
                    visit(value, place)

    visit(report, "")
    return found


def declared_fields(kind, path=""):
    for each in getattr(kind, "types", ()):
        yield from declared_fields(each, path)
    if isinstance(kind, msgspec.inspect.ListType):
        yield from declared_fields(kind.item_type, f"{path}[]")
    for field in getattr(kind, "fields", ()):
        place = f"{path}.{field.encode_name}".lstrip(".")
        kinds = getattr(field.type, "types", [field.type])
        if path:
            yield place, " or ".join(type(each).__name__.removesuffix("Type").lower() for each in kinds)
        yield from declared_fields(field.type, place)


def python():
    sections = {"petit_replay.__all__": {}}
    for name in petit_replay.__all__:
        value = getattr(petit_replay, name)
        if inspect.isclass(value) and issubclass(value, Exception):
            sections["petit_replay.__all__"][name] = f"subclass of {value.__base__.__name__}"
        elif inspect.isclass(value) and issubclass(value, str):
            sections["petit_replay.__all__"][name] = "subclass of str"
            own = {*vars(value), *value.__annotations__} - {"of"}
            sections[f"petit_replay.{name}"] = {
                each: "method" if hasattr(value, each) else "attribute" for each in sorted(own) if each[0] != "_"
            }
        else:
            sections["petit_replay.__all__"][name] = "class" if inspect.isclass(value) else "function"
            sections[f"petit_replay.{name}()"] = dict(parameters(value))
    result = petit_replay.replay(EXAMPLE, ROOT / "cassettes" / "proxy-v1.jsonl")
    sections["petit_replay.Result"] = attributes(result)
    sections["petit_replay.Result.summary"] = attributes(result.summary)
    for name, description in sections["petit_replay.Result"].items():
        if description == "method":
            sections[f"petit_replay.Result.{name}()"] = dict(parameters(getattr(result, name)))
    return sections


def attributes(instance):
    names = [name for name in dir(instance) if not name.startswith("_")]
    return {name: "method" if callable(getattr(instance, name)) else "attribute" for name in names}


def parameters(function):
    for position, each in enumerate(inspect.signature(function).parameters.values(), 1):
        place = {
            each.POSITIONAL_ONLY: f"position {position} only",
            each.POSITIONAL_OR_KEYWORD: f"position {position}",
            each.VAR_POSITIONAL: f"positions from {position}",
            each.KEYWORD_ONLY: "keyword",
            each.VAR_KEYWORD: "other keywords",
        }[each.kind]
        yield each.name, place if each.default is each.empty else f"{place}, default {each.default!r}"


def pytest_plugin():
    def listed(option, pattern, *more):
        command = [sys.executable, "-m", "pytest", option, *more]
        return set(re.findall(pattern, subprocess.check_output(command, text=True, env=environment()), re.MULTILINE))

    def added(option, pattern):
        return sorted(listed(option, pattern) - listed(option, pattern, "-p", "no:petit_replay"))

    fixtures = added("--fixtures", r"^(\w+)(?: \[(\w+) scope\])? -- ")
    markers = added("--markers", r"^@pytest\.mark\.(\w+)(\(.*?\))?:")
    return {
        "pytest fixtures": {name: f"{scope or 'function'} scope" for name, scope in fixtures},
        "pytest markers": dict(markers),
    }


def addons():
    scripts = [path for path in (ROOT / "addons").rglob("*.py") if re.search(r"^addons\b", path.read_text(), re.M)]
    return {f"mitmdump -s {path.relative_to(ROOT).as_posix()}": addon_options(path) for path in sorted(scripts)}


def addon_options(script):
    options = {}

    def add_option(name, typespec, default, help, choices=None):
        kind = JSON_TYPES.get(typespec) or str(typespec).rpartition(".")[2]
        options[name] = f"takes {kind}, default {json.dumps(default)}"
        options.update({f"{name} {choice}": "choice" for choice in choices or ()})

    for addon in runpy.run_path(str(script))["addons"]:
        addon.load(SimpleNamespace(add_option=add_option))
    return options


PARTS = {each.__name__: each for each in (commands, reports, python, pytest_plugin, addons)}
