"""Five classic papers on insurance tariffs, as methods to run on a portfolio."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tariffbook._moved import MOVED, serve_old_paths
from tariffbook._version import __version__
from tariffbook.errors import DataWarning, InputError

if TYPE_CHECKING:
    from tariffbook.experience import Experience
    from tariffbook.files import load_tariff, read_experience, read_table, save_tariff
    from tariffbook.files.saved import load_specification
    from tariffbook.study import run_study
    from tariffbook.tariff import Tariff, fit_tariff

__all__ = [
    "DataWarning",
    "Experience",
    "InputError",
    "Tariff",
    "__version__",
    "fit_tariff",
    "load_specification",
    "load_tariff",
    "read_experience",
    "read_table",
    "run_study",
    "save_tariff",
]

# Imported on first use, so that `tariffbook --help` does not wait for numpy and pandas.
_HOMES = {
    "Experience": "experience",
    "Tariff": "tariff",
    "fit_tariff": "tariff",
    "load_specification": "files.saved",
    "load_tariff": "files",
    "read_experience": "files",
    "read_table": "files",
    "run_study": "study",
    "save_tariff": "files",
}


def _parts() -> list[str]:
    from pkgutil import iter_modules

    return [part.name for part in iter_modules(__path__) if not part.name.startswith("_")]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"tariffbook.{_HOMES[name]}"), name)
    if name in _parts() or name in MOVED:
        return import_module(f"tariffbook.{name}")
    raise AttributeError(f"module 'tariffbook' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_parts()]


serve_old_paths()
