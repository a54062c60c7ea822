"""Number the cells that the rows fall into, with integer keys in place of a group-by."""

from collections.abc import Iterator, Sequence
from math import prod

import numpy as np

from tariffbook._core.arrays import Floats, Ints

# Up to this many possible cells for each row, a look-up table beats sorting the keys.
_TABLE_PER_ROW = 16
_BLOCK = 1 << 15
_WIDEST = 2**62


def blocks(rows: int) -> Iterator[slice]:
    """Cut the rows into blocks whose temporary arrays stay in the processor's cache."""
    return (slice(start, start + _BLOCK) for start in range(0, rows, _BLOCK))


def _keys(codes: Sequence[Ints], sizes: Sequence[int], rows: int) -> Ints:
    """Read each row's codes as the digits of one number."""
    keys: Ints = np.zeros(rows, np.int32) if prod(sizes) < 2**31 else np.zeros(rows, np.int64)
    for block in blocks(rows):
        key = keys[block]
        for code, size in zip(codes, sizes, strict=True):
            key *= size
            key += code[block]
    return keys


def _rank(keys: Ints, span: int) -> Ints:
    """Replace keys below `span`, in place, by their ranks. Return the distinct keys."""
    if span > _TABLE_PER_ROW * len(keys) + 65_536:
        distinct, keys[:] = np.unique(keys, return_inverse=True)
        return distinct
    seen = np.zeros(32 * (span // 32 + 1), dtype=bool)
    for block in blocks(len(keys)):
        seen[keys[block].astype(np.intp, copy=False)] = True
    # A rank is a count of the bits before it. Unlike a table of ranks, these stay in the cache.
    words = np.packbits(seen, bitorder="little").view("<u4")
    through = np.cumsum(np.bitwise_count(words), dtype=keys.dtype)
    for block in blocks(len(keys)):
        key = keys[block]
        word = (key >> 5).astype(np.intp, copy=False)
        onward = words.take(word)
        onward >>= (key & 31).astype(np.uint32)
        np.subtract(through.take(word), np.bitwise_count(onward), out=key)
    return np.flatnonzero(seen).astype(keys.dtype, copy=False)


def _ranked(codes: Sequence[Ints], sizes: Sequence[int], rows: int) -> tuple[Ints, Ints]:
    """Return each row's cell and each cell's key. Keys too wide for an integer go in stages."""
    if prod(sizes) >= _WIDEST:
        fit = max(count for count in range(len(sizes)) if prod(sizes[:count]) < _WIDEST)
        cell, distinct = _ranked(codes[:fit], sizes[:fit], rows)
        return _ranked([cell, *codes[fit:]], [len(distinct), *sizes[fit:]], rows)
    keys = _keys(codes, sizes, rows)
    return keys, _rank(keys, prod(sizes))


def number_cells(codes: Sequence[Ints], sizes: Sequence[int], rows: int) -> tuple[Ints, Ints]:
    """Return each row's cell, and one row of each cell. Cells come in the order of their levels."""
    cell, distinct = _ranked(codes, list(map(int, sizes)), rows)
    cell = cell.astype(np.intp, copy=False)
    member = np.empty(len(distinct), dtype=np.intp)
    member[cell] = np.arange(rows)
    return cell, member


def code_cells(codes: Sequence[Ints], sizes: list[int], rows: int) -> tuple[Ints, list[Ints], int]:
    """Return each row's cell, in as narrow a type as serves, the cells' codes and their number."""
    if not rows or prod(sizes) >= _WIDEST:
        cell, member = number_cells(codes, sizes, rows)
        return cell, [code.take(member).astype(np.intp) for code in codes], len(member)
    cell, distinct = _ranked(codes, sizes, rows)
    digits: list[Ints] = [np.empty(len(distinct), dtype=np.intp) for _ in sizes]
    for block in blocks(len(distinct)):
        key = distinct[block]
        for place in reversed(range(len(sizes))):
            rest = key // sizes[place]  # far faster than a remainder
            np.subtract(key, rest * sizes[place], out=digits[place][block])
            key = rest
    return cell, digits, len(distinct)


def sum_by(cell: Ints, values: Floats, count: int = 0) -> Floats:
    """Sum the values that fall in each of at least `count` cells."""
    places = cell.astype(np.intp, copy=False)  # where np.intp has 32 bits, int64 is refused
    return np.bincount(places, values, count).astype(np.float64, copy=False)


def quotient(top: Floats, bottom: Floats) -> Floats:
    """Divide, with zero where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom > 0)
