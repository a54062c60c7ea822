"""Old import paths that a release promised, or that its notebooks use, and where each now leads."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from types import ModuleType

# A package takes its modules with it.
MOVED = {
    "comparison.design": "comparison.scenarios",
    "comparison.parts": "comparison.experiment",
    "comparison.portfolio": "comparison.scenarios",
    "comparison.summary": "comparison.record",
    "papers.french.glm": "papers.french_glms",
    "papers.french.splits": "papers.french_glms",
    "papers.later_works": "papers.registry",
    "papers.lemaire.claims.surcharges": "papers.lemaire.surcharges",
    "papers.schmitter_straub.expectations": "papers.schmitter_straub.theory",
    "papers.schmitter_straub.t_column": "papers.schmitter_straub.grunig",
    "papers.tables": "papers.registry",
    "replication": "papers.retests",
    "study.merging": "study.propose.layouts",
    "style": "_core.style",
}


class _OldPaths:
    """Finds a moved module, and gives its old name to the very same module."""

    def find_spec(self, name: str, path: Sequence[str] | None, *_: object) -> ModuleSpec | None:
        for old, new in MOVED.items():
            if f"{name}.".startswith(f"tariffbook.{old}."):
                home = name.replace(f"tariffbook.{old}", f"tariffbook.{new}", 1)
                if find_spec(home):
                    return ModuleSpec(name, self, loader_state=home)  # type: ignore[arg-type]
        # A package that is gone must still be there, empty, for its old modules to be imported.
        is_parent = any(f"tariffbook.{old}".startswith(f"{name}.") for old in MOVED)
        if is_parent and path and PathFinder.find_spec(name, path) is None:
            return ModuleSpec(name, None, is_package=True)
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def serve_old_paths() -> None:
    """Come before Python's own finder, which would load a moved package's modules a second time."""
    sys.meta_path.insert(0, _OldPaths())
