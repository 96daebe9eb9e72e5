"""TOML settings files: finding, reading, overriding, checking and writing them."""

import difflib
import re
import tomllib
import typing
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from yawline.numerics.errors import InputError
from yawline.numerics.record_fields import fields_of, is_record
from yawline.numerics.slips import as_meant, parse_typed
from yawline.numerics.text import read_text

FORMAT = 1
MAX_BYTES = 16_000_000
MOST_SLIPS = 8  # rounds of mending, each of which may uncover more

Table = dict[str, Any]
Json = dict[str, Any]
S = TypeVar("S", bound="Settings")


class Settings(BaseModel):
    """A table of a settings file. Fields may be records; an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, validate_default=True, defer_build=True)


def built_ins(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate(name: str | Path, folder: Path, kind: str) -> Path:
    """The file behind a built-in's name or a user's path."""
    known = built_ins(folder)
    if isinstance(name, str) and name in known:
        return known[name]
    if Path(name).is_file():
        return Path(name)
    if isinstance(name, str) and name.lower() in known:
        return known[name.lower()]
    raise InputError(f"{name}: no such {kind} or file. {suggest(str(name), known)}")


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not among the known ones."""
    names = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.7)
    return f"Did you mean '{names[close[0]]}'?" if close else f"Choose from: {', '.join(names.values())}."


def read_table(path: Path) -> Table:
    """A settings file's content, without its `format` key."""
    try:
        parsed = parse_typed(read_text(path, MAX_BYTES))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}. Correct that line.") from error
    except RecursionError as error:
        raise InputError(f"{path}: nested too deeply. Check that it is the right file.") from error
    table = {key if key.lower() in parsed else key.lower(): value for key, value in parsed.items()}
    version = table.pop("format", 1)
    version = int(float(version)) if re.fullmatch(r"\d{1,6}(\.0+)?", str(version)) else version
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: format: {version!r:.40} is not a format version. Write format = {FORMAT}.")
    if version > FORMAT:
        raise InputError(f"{path}: format: this Yawline reads format {FORMAT}, not {version!r}. Upgrade Yawline.")
    return table


def write_table(path: Path, table: Mapping[str, Any]) -> None:
    path.write_text(tomli_w.dumps({"format": FORMAT, **table}), encoding="utf-8")


def dump(settings: Settings) -> Table:
    """Every value, as `check` reads it back."""
    return settings.model_dump(mode="json", exclude_none=True)


def flatten(table: Mapping[str, Any], prefix: str = "") -> Table:
    """Every value that is not a table, by its dotted key."""
    flat: Table = {}
    for key, value in table.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def merge(base: Mapping[str, Any], over: Mapping[str, Any]) -> Table:
    """`base` with the values of `over`, table by table."""
    merged = dict(base)
    for key, value in over.items():
        below = merged.get(key)
        merged[key] = merge(below, value) if isinstance(below, dict) and isinstance(value, dict) else value
    return merged


def parse_assignments(assignments: Iterable[str]) -> Table:
    """`--set` arguments as values by dotted key. A value is TOML, or else a bare word."""
    values = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or not all(key.split(".")):
            raise InputError(f"--set {assignment}: write it as KEY=VALUE, for example road.mu=0.3.")
        try:
            values[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            values[key] = text
    return values


def override(table: Mapping[str, Any], values: Mapping[str, Any]) -> Table:
    """`table` with values set by dotted key. A number in a key picks a list's entry, from 0."""
    result: Any = dict(table)
    for key, value in values.items():
        result = _replaced(result, key.split("."), value, key)
    return dict(result)


def check(model: type[S], table: Mapping[str, Any], source: object, origins: Mapping[str, object] | None = None) -> S:
    """Validate a table. The message for a bad key names `source`, or its entry in `origins` (by dotted prefix)."""
    for _ in range(MOST_SLIPS):
        try:
            return model.model_validate(table)
        except ValidationError as error:
            problems = error.errors()
        before = table
        for problem in problems:
            table = as_meant(table, problem, _keys(model, problem["loc"][:-1]))
        if table is before:
            break
    # A misspelt key also shows up as a missing one; the misspelling is the cause.
    problem = min(problems, key=lambda details: details["type"] != "extra_forbidden")
    key = ".".join(map(str, problem["loc"]))
    prefixes = [p for p in origins or {} if f"{key}.".startswith(f"{p}.") or p.startswith(f"{key}.")]
    origin = origins[max(prefixes, key=len)] if origins and prefixes else source
    raise InputError(f"{origin}: {key + ': ' if key else ''}{_explain(model, problem)}")


def _replaced(node: Any, parts: list[str], value: Any, key: str) -> Any:
    if not parts:
        return merge(node, value) if isinstance(node, dict) and isinstance(value, dict) else value
    head, rest = parts[0], parts[1:]
    if isinstance(node, list):
        if not head.isdecimal() or int(head) >= len(node):
            raise InputError(f"--set {key}: '{head}' is no entry of that list of {len(node)}. Count them from 0.")
        return [_replaced(item, rest, value, key) if i == int(head) else item for i, item in enumerate(node)]
    if not isinstance(node, dict):
        raise InputError(f"--set {key}: what comes before '{head}' is a value, not a table. Shorten the key.")
    return {**node, head: _replaced(node.get(head, {}), rest, value, key)}


def _explain(model: type[Settings], problem: ErrorDetails) -> str:
    place = problem["loc"]
    if problem["type"] == "extra_forbidden":
        return f"unknown key. {suggest(str(place[-1]), _keys(model, place[:-1]))}"
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    meaning = _keys(model, place[:-1]).get(str(place[-1]), "") if place else ""
    about = f" ({meaning})" if meaning else ""
    if problem["type"] == "missing":
        return f"missing{about}. Add it."
    rule = problem["msg"].replace("Input should be", "It must be").replace("valid dictionary", "table")
    return f"{problem['input']!r:.60} is not allowed{about}. {rule}."


def _keys(kind: Any, place: tuple[int | str, ...]) -> dict[str, str]:
    """The keys of the table at `place`, each with its meaning."""
    if is_record(kind):
        entries = {f.name: (f.kind, ", ".join(filter(None, (f.meaning, f.unit)))) for f in fields_of(kind)}
    elif isinstance(kind, type) and issubclass(kind, BaseModel):
        entries = {name: (f.annotation, f.description or "") for name, f in kind.model_fields.items()}
    else:
        return {key: text for inner in typing.get_args(kind) for key, text in _keys(inner, place).items()}
    if not place:
        return {name: meaning for name, (_, meaning) in entries.items()}
    # List positions and union tags are not keys.
    return _keys(entries[str(place[0])][0] if place[0] in entries else kind, place[1:])
