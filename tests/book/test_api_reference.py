import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "book" / "api.md").read_text(encoding="utf-8")
NAMES = re.findall(r"^\.\. auto\w+:: ([\w.]+)\.(\w+)", PAGE, flags=re.MULTILINE)
DOCUMENTED = [getattr(import_module(module), name) for module, name in NAMES]
# Of these only a part is public: the rest is for writing the ledger.
PARTLY_PUBLIC = {"tariffbook.ledger", "tariffbook.papers"}


@pytest.mark.parametrize("name", sorted({module for module, _ in NAMES} - PARTLY_PUBLIC))
def test_every_exported_name_is_in_the_reference(name):
    module = import_module(name)
    exported = [name for name in module.__all__ if name != "__version__"]
    assert [name for name in exported if getattr(module, name) not in DOCUMENTED] == []


def test_every_function_has_an_example():
    functions = filter(inspect.isfunction, DOCUMENTED)
    assert [function.__name__ for function in functions if ">>>" not in function.__doc__] == []
