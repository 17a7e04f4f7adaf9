"""The public surface as lines of text, each a promise that a later release has to keep."""

import argparse
import dataclasses
import importlib
import inspect
import typing
from enum import Enum
from importlib.metadata import entry_points

from pydantic import BaseModel
from pydantic_core import to_json

import cusp_client
from cusp_client import cli
from cusp_client.calculator import Cusp
from cusp_schema import readers
from cusp_store.settings import Settings

ANY_VALUE = "*"
"""Ends the line of an option that has no list of choices."""


def lines(openapi):
    """Of the installed version, given its server's OpenAPI document."""
    things = [getattr(cusp_client, name) for name in cusp_client.__all__]
    things += [Cusp, readers.read_file, readers.read_bytes, readers.ReadError, readers.Reading]
    found = {line for thing in things for line in _python(thing)}
    found |= {f"setting CUSP_{name.upper()}" for name in Settings.model_fields}
    return found | set(_commands()) | set(_routes(openapi))


def _python(thing):
    name = thing.__name__
    yield f"name {name}"
    if not inspect.isclass(thing):
        yield from _function(name, thing)
    elif issubclass(thing, BaseModel):
        yield from _model(thing)
    elif issubclass(thing, Enum):
        yield from (f"member {name}.{member.name} = {member.value}" for member in thing)
    elif issubclass(thing, BaseException):
        yield from (f"class {name} is {base.__name__}" for base in thing.__mro__[1:-2])
    elif dataclasses.is_dataclass(thing):
        yield from (f"field {name}.{field.name}" for field in dataclasses.fields(thing))
    else:
        for key, member in inspect.getmembers(thing, inspect.isfunction):
            public = not key.startswith("_") or key.endswith("__")
            if public and member.__module__.startswith("cusp_"):
                yield from _function(f"{name}.{key}", member)


def _function(name, function):
    signature = inspect.signature(function)
    yield f"{'coroutine' if inspect.iscoroutinefunction(function) else 'function'} {name}"
    required = []
    for place, (key, argument) in enumerate(signature.parameters.items()):
        if argument.kind is argument.VAR_KEYWORD:
            for options in typing.get_args(argument.annotation):
                yield from (f"argument {name}({option})" for option in options.__annotations__)
        elif argument.kind is not argument.VAR_POSITIONAL:
            yield f"argument {name}({key})"
            if argument.kind is not argument.KEYWORD_ONLY:
                yield f"argument {name}({key}) at {place}"
            if argument.default is argument.empty:
                required.append(key)
            else:
                yield f"argument {name}({key}) = {argument.default!r}"
    yield f"call {name}({', '.join(required)})"
    yield from _models_in(signature.return_annotation)


def _models_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield from _model(annotation)
    for part in typing.get_args(annotation):
        yield from _models_in(part)


def _model(model):
    for key, field in model.model_fields.items():
        yield f"field {model.__name__}.{key}"
        if not field.is_required() and not isinstance(field.default, BaseModel):
            default = to_json(field.get_default(call_default_factory=True)).decode()
            yield f"field {model.__name__}.{key} = {default}"
        yield from _models_in(field.annotation)


def _commands():
    modules = {name: f"cusp_client.commands.{name}" for name in cli._BUILT_IN}
    modules |= {point.name: point.module for point in entry_points(group="cusp.commands")}
    for name, module in modules.items():
        importlib.import_module(module).add_arguments(parser := argparse.ArgumentParser())
        yield from _parser(f"command cusp {name}", parser)


def _parser(command, parser):
    yield command
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from _parser(f"{command} {name}", inner)
        elif not isinstance(action, argparse._HelpAction):
            values = [""] if action.nargs == 0 else action.choices or [ANY_VALUE]
            for flag in action.option_strings or [action.dest.upper()] * bool(action.choices):
                yield from (f"{command} {flag} {value}".strip() for value in values)


def _routes(openapi):
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            route = f"route {method.upper()} {path}"
            yield from (f"{route} -> {code}" for code in operation["responses"] if code < "300")
            yield from (f"{route} {p['in']} {p['name']}" for p in operation.get("parameters", ()))
