"""The examples in the documentation run, and the public names are documented."""

import inspect
import re
from pathlib import Path

import pytest

import tilechol

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/operations.md"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / page).read_text(encoding="utf-8")
    examples = re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    assert examples
    names = {}
    for example in examples:
        exec(compile(example, page, "exec"), names)


@pytest.mark.parametrize("module", [tilechol, tilechol.tridiagonal, tilechol.control])
def test_public_names_have_docstrings(module):
    items = [getattr(module, name) for name in module.__all__]
    for kind in list(filter(inspect.isclass, items)):
        methods = {name: it for name, it in vars(kind).items() if inspect.isfunction(it)}
        items += [it for name, it in methods.items() if not name.startswith("_")]
    assert [item for item in items if not item.__doc__] == []
