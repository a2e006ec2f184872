"""Options from `petit-replay.toml` or `[tool.petit-replay]`. They become defaults, so flags win."""

import json
from pathlib import Path
from typing import Any

import click

from petit_replay import limits
from petit_replay.errors import OptionError
from petit_replay.files import decode, read_bytes
from petit_replay.text import did_you_mean, expand_variables

SERVICE_URL = "petit_replay.service_url"
"""In the context's `meta`: where the configured credentials belong, also for a command that has no --url."""
_OWN_FILE = "petit-replay.toml"
# Expanded where they are used, which also marks the variables' values as secrets.
_SECRET_KEYS = ("header", "other-user", "auth", "api-key", "client-id", "client-secret", "login", "login-body")
# Each of these means something different to each command, so one value for all could overwrite a file.
_PER_COMMAND_KEYS = {"cassette": ("record", "proxy"), "url": ("record", "proxy", "rerun", "clean", "replay")}


def _options(command: click.Command) -> dict[str, click.Option]:
    options = (each for each in command.params if isinstance(each, click.Option) and each.expose_value)
    return {max(option.opts, key=len).lstrip("-"): option for option in options}


def _read(path: Path) -> dict[str, Any]:
    import tomllib

    text = decode(read_bytes(path, limits.MIB, OptionError), str(path), OptionError)
    if path.name == "pyproject.toml" and "petit-replay" not in text:
        return {}
    try:
        data = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise OptionError(f"{path}: not valid TOML: {error}.") from None
    tools = data.get("tool")
    table = tools.get("petit-replay") if isinstance(tools, dict) else None
    return table if isinstance(table, dict) else {} if path.name == "pyproject.toml" else data


def _nearest() -> tuple[Path, dict[str, Any]] | None:
    """In the working folder or above it, up to the root of the repository."""
    for folder in (Path(), *Path.cwd().parents):
        for path in (folder / _OWN_FILE, folder / "pyproject.toml"):
            if path.is_file() and ((settings := _read(path)) or path.name == _OWN_FILE):
                return path, settings
        if (folder / ".git").exists():
            break
    return None


def load_defaults(context: click.Context, _: click.Parameter, chosen: Path | None) -> None:
    found = None if context.resilient_parsing else (chosen, _read(chosen)) if chosen else _nearest()
    group = context.find_root().command
    if not found or not isinstance(group, click.Group):
        return
    path, settings = found
    name, own = context.command.name or "", _options(context.command)
    known = {key for command in group.commands.values() for key in _options(command)}
    shared: dict[str, Any] = {}
    specific: dict[str, Any] = {}
    for key, value in settings.items():
        if key in group.commands and isinstance(value, dict):
            table = {
                _checked_key(path, inner, set(_options(group.commands[key])), f"{key}."): item
                for inner, item in value.items()
            }
            specific = table if key == name else specific
        else:
            shared[_checked_key(path, key, known, "", set(group.commands))] = value
    tables = (settings.get(each) for each in _PER_COMMAND_KEYS["url"])
    urls = [shared.get("url"), *(table.get("url") for table in tables if isinstance(table, dict))]
    context.meta[SERVICE_URL] = next((str(url) for url in urls if url), None)
    applicable = {
        key: value for key, value in shared.items() if key in own and name in _PER_COMMAND_KEYS.get(key, (name,))
    }
    context.default_map = {
        own[key].name or key: _value(context, path, key, value, own[key])
        for key, value in (applicable | specific).items()
    }


def _checked_key(path: Path, key: str, known: set[str], prefix: str, tables: set[str] | None = None) -> str:
    plain = key.replace("_", "-")
    plain = "header" if plain == "headers" else plain
    if plain not in known:
        raise OptionError(f"{path}: unknown key '{prefix}{key}'.{did_you_mean(plain, known | (tables or set()))}")
    return plain


def _value(context: click.Context, path: Path, key: str, value: Any, option: click.Option) -> Any:
    place = f"{path}: {key}"
    if key in ("header", "other-user") and isinstance(value, dict):
        value = [f"{name}: {text}" for name, text in value.items()]
    if key == "login-body" and isinstance(value, dict):
        value = json.dumps(value, default=str)
    items = value if isinstance(value, list) and option.multiple else [value]
    if any(isinstance(item, dict | list) for item in items):
        raise OptionError(f"{place}: expected {'a list of values' if option.multiple else 'one value'}.")
    texts = [str(item) if key in _SECRET_KEYS else expand_variables(str(item), place) for item in items]
    if isinstance(option.type, click.Path):
        texts = [text if "://" in text else str(path.parent / text) for text in texts]
    try:
        for text in texts:
            option.type.convert(text, option, context)
    except click.BadParameter as error:
        raise OptionError(f"{place}: {error.message}") from None
    return texts if option.multiple else texts[0]
