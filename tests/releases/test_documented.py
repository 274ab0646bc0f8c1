"""The public interface is documented: each export, method, parameter and field."""

import ast
import doctest
import inspect
import re
from itertools import pairwise
from typing import get_args

import pandas as pd
import pytest

import shapefit
import shapefit_client
from shapefit_client import Client
from shapefit_client.records import TableColumn
from tests.processes import ROOT


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in ("shapefit", "shapefit_client")


def client_attributes():
    with Client("127.0.0.1", api_key="") as client:
        return {name: value for name, value in vars(client).items() if not name.startswith("_")}


def public_methods(cls):
    """Yield the methods and properties that we define, inherited ones too."""
    for name, member in inspect.getmembers(cls):
        function = member.fget if isinstance(member, property) else member
        if not name.startswith("_") and inspect.isfunction(function) and is_ours(function):
            yield function


def definitions(cls):
    """Yield the syntax trees of a class and of its bases of ours."""
    for base in filter(is_ours, cls.__mro__):
        [definition] = ast.parse(inspect.getsource(base)).body
        yield definition


def described(docstring, section):
    """Return the names that have a description in one section of a numpydoc docstring."""
    sections = re.split(r"^(\w+)\n-+\n", inspect.cleandoc(docstring or ""), flags=re.M)
    text = dict(zip(sections[1::2], sections[2::2], strict=True)).get(section, "")
    return re.findall(r"^\**(\w+)(?: : .+)?\n    \S", text, re.M)


def parameters(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


def is_docstring(statement):
    match statement:
        case ast.Expr(ast.Constant(str(text))):
            return bool(text.strip())
    return False


def name_of(thing):
    return thing.__qualname__


EXPORTS = [getattr(p, name) for p in (shapefit, shapefit_client) for name in p.__all__]
COLLECTIONS = [type(value) for value in client_attributes().values() if is_ours(value)]
CLASSES = list(dict.fromkeys([*filter(inspect.isclass, EXPORTS), *COLLECTIONS, TableColumn]))
METHODS = list(dict.fromkeys(method for cls in CLASSES for method in public_methods(cls)))
METHODS += filter(inspect.isfunction, EXPORTS)
ERRORS = [cls for cls in CLASSES if issubclass(cls, Exception)]


def test_methods_are_found_through_collections_bases_and_decorators():
    expected = {"Client.fit", "Jobs.wait", "Resource.get", "Tables.temporary", "Job.ended", "fit"}
    assert expected <= set(map(name_of, METHODS))


@pytest.mark.parametrize("cls", CLASSES, ids=name_of)
def test_a_class_and_each_of_its_fields_has_a_docstring(cls):
    # From the source, since a dataclass makes up a docstring, and those of fields are not kept.
    own, *bases = definitions(cls)
    assert ast.get_docstring(own)
    undocumented = [
        field.target.id
        for definition in (own, *bases)
        for field, following in pairwise([*definition.body, None])
        if isinstance(field, ast.AnnAssign) and not is_docstring(following)
    ]
    assert [name for name in undocumented if not name.startswith("_")] == []


@pytest.mark.parametrize("method", METHODS, ids=name_of)
def test_a_method_describes_exactly_its_parameters(method):
    assert method.__doc__
    assert described(method.__doc__, "Parameters") == parameters(method)
    if options := inspect.signature(method).parameters.get("options"):
        [fields] = get_args(options.annotation)
        assert fields in EXPORTS
        assert f"`{fields.__name__}`" in method.__doc__


def test_the_client_describes_its_parameters_and_attributes():
    assert described(Client.__doc__, "Parameters") == parameters(Client)
    assert described(Client.__doc__, "Attributes") == list(client_attributes())


@pytest.mark.parametrize("error", ERRORS, ids=name_of)
def test_an_error_or_its_base_describes_its_attributes(error):
    assigned = {
        node.attr
        for definition in definitions(error)
        for node in ast.walk(definition)
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    }
    documented = {name for base in error.__mro__ for name in described(base.__doc__, "Attributes")}
    assert assigned == documented


def test_the_estimator_describes_its_parameters_and_attributes_and_its_example_runs():
    estimator = shapefit.ConvexRegressor
    assert described(estimator.__doc__, "Parameters") == parameters(estimator)
    fitted = estimator().fit(pd.DataFrame({"a": [0, 1, 2]}), [1, 0, 1])
    learned = {name for name in vars(fitted) if name.endswith("_")}
    assert set(described(estimator.__doc__, "Attributes")) == learned
    outcome = doctest.testmod(inspect.getmodule(estimator))
    assert (outcome.failed, outcome.attempted) == (0, 3)


@pytest.mark.parametrize(("package", "page"), [(shapefit, "library"), (shapefit_client, "client")])
def test_the_manual_lists_exactly_the_exports(package, page):
    section = (ROOT / f"docs/{page}.md").read_text().split("## The public interface\n")[1]
    table = "".join(re.findall(r"^\|.*", section.split("\n## ")[0], re.M))
    assert sorted(re.findall(r"`(\w+)`", table)) == sorted(package.__all__)
