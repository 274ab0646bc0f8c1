"""Lists what a program can rely on: each route, field, flag and Python name, as one line."""

import importlib
import inspect
import json
import subprocess
import sys
import typing
from dataclasses import fields, is_dataclass

import click
from pydantic import BaseModel

import shapefit
import shapefit_client
from shapefit_cli.commands import main

# Beside the two packages' exports: what the docs of a release have shown or named.
DOCUMENTED = [
    "shapefit.ConvexRegressor",
    "shapefit.errors.InvalidInputError",
    "shapefit.model.Fit",
    "shapefit.model.Fitted",
    "shapefit.model.Model",
    "shapefit.options.chain.pose_chain",
    "shapefit.options.fit.fit_surface",
    "shapefit.options.pricer.Pricer",
    "shapefit.problem.pose",
    "shapefit.smoothing.evaluator.Evaluation",
    "shapefit.smoothing.evaluator.Evaluator",
    "shapefit.smoothing.spec.Smoothing",
    "shapefit.solver.fit.fit",
    "shapefit.spec.FitSpec",
    "shapefit.tables.reading.read_table",
]
# Marks a line that a release may not add to something that exists, since callers would break.
REQUIRES = " requires "


def current_interface():
    return {*_http(), *_commands(), *_python()}


def _http():
    text = subprocess.check_output([sys.executable, "-m", "shapefit_cli", "openapi"])
    document = json.loads(text)
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            yield from _operation(f"route {method.upper()} {path}", operation)
    for name, schema in document["components"]["schemas"].items():
        yield f"schema {name}"
        for field, details in schema.get("properties", {}).items():
            yield f"schema {name} field {field}"
            yield from (f"schema {name} field {field} {form}" for form in _forms(details))
        if schema.get("additionalProperties") is False:  # only requests refuse unknown fields
            yield from (f"schema {name}{REQUIRES}{field}" for field in schema.get("required", ()))


def _operation(route, operation):
    yield from (route, f"{route} is {operation['operationId']}")
    for parameter in operation.get("parameters", ()):
        yield f"{route} {parameter['in']} {parameter['name']}"
        if parameter.get("required"):
            yield f"{route}{REQUIRES}{parameter['name']}"
    for media_type in operation.get("requestBody", {}).get("content", ()):
        yield f"{route} takes {media_type}"
    for status, response in operation["responses"].items():
        if status < "300":
            yield f"{route} answers {status}"
            for media_type, content in response.get("content", {}).items():
                forms = ["", *_forms(content.get("schema", {}))]
                yield from (f"{route} answers {media_type} {form}".strip() for form in forms)


def _forms(schema):
    """The types and the words that a field takes."""
    for option in schema.get("anyOf") or schema.get("oneOf") or [schema]:
        words = option.get("enum") or ([option["const"]] if "const" in option else [])
        yield from (f"= {word}" for word in words)
        if not words and (kind := option.get("type") or option.get("$ref")):
            yield f"as {kind.rsplit('/')[-1]}"


def _commands():
    for name, command in main.commands.items():
        owner = f"command {name}"
        yield owner
        arguments = [each for each in command.params if isinstance(each, click.Argument)]
        yield from (f"{owner} argument {place}" for place in range(len(arguments)))
        for option in (each for each in command.params if isinstance(each, click.Option)):
            flags = [] if option.hidden else [*option.opts, *option.secondary_opts]
            yield from (f"{owner} flag {flag}" for flag in flags)
            for choice in getattr(option.type, "choices", ()):
                yield f"{owner} flag {option.opts[0]} = {choice}"
            if option.envvar:
                yield f"{owner} variable {option.envvar}"
            if option.required:
                yield f"{owner}{REQUIRES}{option.opts[0]}"


def _python():
    exports = [
        f"{package.__name__}.{name}"
        for package in (shapefit, shapefit_client)
        for name in getattr(package, "__all__", ())
    ]
    for path in {*exports, *DOCUMENTED}:
        module, name = path.rsplit(".", 1)
        yield from _described(f"python {path}", getattr(importlib.import_module(module), name))
    with shapefit_client.Client() as client:
        for group in ("jobs", "models", "surfaces", "tables"):
            kind = type(getattr(client, group))
            yield from _members(f"python shapefit_client.Client.{group}", kind)


def _described(owner, thing):
    yield owner
    if inspect.isfunction(thing):
        yield from _parameters(owner, thing)
    elif inspect.isclass(thing):
        yield from _members(owner, thing)
        if issubclass(thing, Exception):
            public = (base for base in thing.__mro__[1:-2] if not base.__name__.startswith("_"))
            yield from (f"{owner} is a {base.__name__}" for base in public)
        elif inspect.isfunction(thing.__init__) and not _fields(thing):
            yield from _parameters(owner, thing.__init__)


def _members(owner, kind):
    yield from (f"{owner}.{field}" for field in _fields(kind))
    ours = [base for base in kind.__mro__ if base.__module__.startswith("shapefit")]
    for name in {name for base in ours for name in vars(base) if not name.startswith("_")}:
        member = inspect.getattr_static(kind, name)
        if inspect.isfunction(member) or isinstance(member, property):
            yield from _described(f"{owner}.{name}", member)


def _fields(kind):
    if issubclass(kind, BaseModel):
        return list(kind.model_fields)
    if is_dataclass(kind):
        return [field.name for field in fields(kind)]
    return list(getattr(kind, "_fields", ()))


def _parameters(owner, function):
    for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind == parameter.VAR_KEYWORD:
            for options in typing.get_args(parameter.annotation):
                yield from (f"{owner} keyword {key}" for key in options.__annotations__)
        elif name != "self":
            yield f"{owner} keyword {name}"
            if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
                yield f"{owner} position {place} {name}"
            if parameter.default is parameter.empty:
                yield f"{owner}{REQUIRES}{name}"
