"""What commands print: tables, and strict JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any

from tariffbook._core.text import frame_table, number, table, visible

__all__ = ["frame_table", "number", "print_json", "table", "visible"]


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: object) -> None:
    """Print strict JSON: numpy values become plain ones, and NaN and infinities become null."""
    print(json.dumps(_plain(value), indent=2, allow_nan=False))
