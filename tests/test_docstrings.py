"""What `help` and `--help` show."""

import ast
import doctest
import inspect
import re
from dataclasses import fields, is_dataclass

import pytest
from click.testing import CliRunner
from helpers import ROOT

import imblab
from imblab.cli import main

EXPORTED = {name: getattr(imblab, name) for name in imblab.__all__ if name != "SNAKEFILE"}
EXPORTED["RiskModel.predict"] = imblab.RiskModel.predict


def entries(documented, heading):
    """A section's names, each with its type and its text."""
    section = re.search(rf"^{heading}\n-+\n(.*?)(\n\n|\Z)", inspect.getdoc(documented), re.S | re.M)
    return dict(re.findall(r"^\**(\w+)(.*(?:\n    .*)+)", section[1], re.M))


@pytest.mark.parametrize("name", [name for name in EXPORTED if name != "InputError"])
def test_every_argument_and_attribute_is_documented(name):
    exported = EXPORTED[name]
    if is_dataclass(exported):
        public = {field.name for field in fields(exported) if field.name[0] != "_"}
        members = inspect.getmembers(exported, lambda member: isinstance(member, property))
        properties = {key for key, _ in members if key[0] != "_"}
        assert set(entries(exported, "Attributes")) == public | properties
        return
    arguments = inspect.signature(exported).parameters
    found = entries(exported, "Parameters")
    assert list(found) == [key for key in arguments if key != "self"]
    assert entries(exported, "Returns")
    for key, text in found.items():
        first_line, default = text.splitlines()[0], arguments[key].default
        if default is None:
            assert first_line.endswith("optional"), key
        elif default is not inspect.Parameter.empty:
            assert first_line.endswith(f"default={default!r}".replace("'", '"')), key


@pytest.mark.parametrize("name", EXPORTED)
def test_the_examples_in_docstrings_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(EXPORTED[name].__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed


@pytest.mark.parametrize("command", ["audit", "plan", "fit", "evaluate"])
def test_help_shows_each_option_once_under_a_heading(command):
    shown = CliRunner().invoke(main, [command, "--help"]).output
    flags = [p.opts[0] for p in main.commands[command].params if p.opts[0][0] == "-"]
    assert sorted(re.findall(r"^  (--[-\w]+)", shown, re.M)) == sorted(flags)
    assert re.search(r"^The outcome:\n  --outcome .*\n  --event .*\n\n", shown, re.M)
    assert "Running:" in shown and "Options:" not in shown


def test_each_public_class_has_a_docstring():
    trees = [ast.parse(path.read_text()) for path in (ROOT / "src").rglob("*.py")]
    classes = [node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert len(classes) > 200
    assert [one.name for one in classes if one.name[0] != "_" and not ast.get_docstring(one)] == []
