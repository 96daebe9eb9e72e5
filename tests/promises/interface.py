"""The public interface of whichever Yawline is installed, as flat tables of facts. It uses public names alone."""

import dataclasses
import enum
import importlib
import importlib.metadata
import inspect
import json
import re
import typing
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import cantools
import pydantic
import typer

import yawline.dbc
from yawline.firmware_bridge.flash_profile import load_profile
from yawline.hil.campaign.file import load_campaign
from yawline.hil.scenario import resolve

SOURCE = Path(yawline.dbc.__file__).parents[1]


def describe(fmu):
    """By kind, each name with what has to stay true of it. `fmu` is an exported one."""
    facts = {
        "python": python_names(),
        "commands": commands(),
        "keys": file_keys(),
        "frames": frames(),
        "fmu": fmu_ports(fmu),
        "built-ins": built_ins(),
    }
    return json.loads(json.dumps({kind: dict(entries) for kind, entries in facts.items()}, default=str))


def python_names():
    table = re.findall(r"^\| `(yawline[\w.]+)` \| (.*) \|", (SOURCE / "docs/interface.md").read_text(), re.MULTILINE)
    of_a_law = re.findall(r"^from (yawline\S+) import (.*)", (SOURCE / "docs/own-law.md").read_text(), re.MULTILINE)
    for module, names in table + of_a_law:
        for name in re.findall(r"\w+", names):
            yield from _object(f"{module}.{name}", getattr(importlib.import_module(module), name))


def _object(name, thing):
    yield name, "exists"
    if hasattr(thing, "__record_fields__"):
        yield from _record(name, thing)
    elif inspect.isclass(thing):
        for member, value in vars(thing).items():
            if inspect.isfunction(value) and not member.startswith("_"):
                yield from _call(f"{name}.{member}", value)
        yield from _attributes(name, thing)
    else:
        yield from _call(name, thing)
        yield from _attributes(f"{name}()", inspect.signature(thing).return_annotation)


def _call(name, function):
    for place, given in enumerate(inspect.signature(function).parameters.values()):
        needed = given.default is given.empty and given.kind not in (given.VAR_POSITIONAL, given.VAR_KEYWORD)
        default = "required" if needed else "a function" if callable(given.default) else given.default
        yield f"{name}({given.name})", default
        if given.kind is not given.KEYWORD_ONLY:
            yield f"{name}({given.name}) position", place


def _attributes(name, kind):
    if dataclasses.is_dataclass(kind):
        properties = [key for key, value in vars(kind).items() if isinstance(value, property)]
        for key in [field.name for field in dataclasses.fields(kind)] + properties:
            yield f"{name}.{key}", "exists"


def _record(name, kind):
    for field in kind.__record_fields__:
        yield f"{name}.{field.name}", [field.unit, field.shape]
        if hasattr(field.kind, "__record_fields__"):
            yield from _record(f"{name}.{field.name}", field.kind)


def commands():
    (script,) = importlib.metadata.entry_points(group="console_scripts", name="yawline")
    yield from _command("yawline", typer.main.get_command(importlib.import_module(script.module).build_app()))
    (interface,) = importlib.metadata.entry_points(group="can.interface", name="yawline")
    yield "python-can's interface", f"{interface.module}.{interface.load().__name__}"


def _command(name, command):
    yield name, "exists"
    places = iter(range(len(command.params)))
    for given in command.params:
        flags = [flag for flag in (*given.opts, *given.secondary_opts) if flag.startswith("-")]
        for flag in flags or [f"argument {next(places)}"]:
            yield f"{name} {flag}", "required" if given.required else given.default
            yield f"{name} {flag} takes a value", not getattr(given, "is_flag", False)
            if given.multiple or given.nargs < 0:
                yield f"{name} {flag} repeats", True
            yield from _keys(f"{name} {flag}", typing.get_type_hints(command.callback)[given.name])
    for word, inner in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {word}", inner)


def file_keys():
    """A scenario's keys include the vehicle's. The samples hold every key of a map and of a board."""
    for name, reader in (("scenario", resolve), ("campaign", load_campaign), ("profile", load_profile)):
        yield from _keys(name, inspect.signature(reader).return_annotation)


def _keys(name, kind):
    if hasattr(kind, "__record_fields__"):
        fields = {field.name: field.kind for field in kind.__record_fields__}
    elif inspect.isclass(kind) and issubclass(kind, pydantic.BaseModel):
        fields = {field.alias or key: field.annotation for key, field in kind.model_fields.items()}
    else:
        fields = {}
        if inspect.isclass(kind) and issubclass(kind, enum.Enum):
            yield from ((f"{name} = {member.name.lower().replace('_', '-')}", "exists") for member in kind)
        elif typing.get_origin(kind) is typing.Literal:
            yield from ((f"{name} = {choice}", "exists") for choice in typing.get_args(kind))
        else:
            for inner in typing.get_args(kind):
                yield from _keys(name, inner)
    for key, inner in fields.items():
        yield f"{name}.{key}", "exists"
        yield from _keys(f"{name}.{key}", inner)


def frames():
    for path in sorted((SOURCE / "dbc").glob("*.dbc")):
        for message in cantools.database.load_file(path).messages:
            name = f"{path.name} {message.name}"
            yield name, [message.frame_id, message.is_extended_frame, message.length, message.cycle_time]
            for s in message.signals:
                yield f"{name}.{s.name}", [s.start, s.length, s.byte_order, s.is_signed, s.scale, s.offset, s.unit]
                yield from ((f"{name}.{s.name} = {number}", str(word)) for number, word in (s.choices or {}).items())


def fmu_ports(fmu):
    with zipfile.ZipFile(fmu) as archive:
        description = ElementTree.fromstring(archive.read("modelDescription.xml"))
    for variable in description.iter("ScalarVariable"):
        if variable.get("causality") in ("input", "output"):
            yield variable.get("name"), [variable.get("causality"), variable[0].get("unit")]


def built_ins():
    for folder in ("hil/scenarios", "hil/campaigns", "plant/vehicles"):
        yield from ((f"{Path(folder).name} {path.stem}", "exists") for path in sorted((SOURCE / folder).glob("*.toml")))
