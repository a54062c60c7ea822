"""A file's form: what the user says of it, and what its bytes say of its kind and encoding."""

import codecs
import gzip
import os
import re
import shutil
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Literal, cast

from tariffbook.errors import InputError, suggestion
from tariffbook.experience.values import label
from tariffbook.files.output import PathLike

_GZIP = b"\x1f\x8b"
_UNPACK = "Unpack it first; only gzip is read as it is."
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as a plain .xlsx.",
    b"%PDF-": "a PDF document. Export the table as CSV.",
    b"BZh91AY": f"packed with bzip2. {_UNPACK}",
    b"\xfd7zXZ": f"packed with xz. {_UNPACK}",
    b"\x28\xb5\x2f\xfd": f"packed with zstd. {_UNPACK}",
    b"7z\xbc\xaf": f"packed with 7-Zip. {_UNPACK}",
}


# A code for a missing value, with its column, or None if it holds in all.
Code = tuple[str | None, str]
Missing = str | float | Iterable[Any] | Mapping[str, Any]

_BLOCK = 1 << 22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
CODE_PAGES = tuple(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257, 1255, 1256, 932))
_OTHERS = "cp1250 is Central European, cp1251 Cyrillic, cp1253 Greek and cp1254 Turkish"
_LETTER = "[A-Za-zÀ-ÖØ-öø-ÿ]"
# What Western European text does not hold, and other text read as such soon does.
_GARBLED = re.compile(
    rf"[À-ÖØ-öø-ÿ]{{4}}|\b[À-ÖØ-öø-ÿ]{{3}}\b|[a-z][À-ÖØ-ÞŸŠŽŒ]|[‚„†‡ˆ‰¦¨¯¸ƒ¤¥¹¾¼]{_LETTER}"
    rf"|{_LETTER}[‚„†‡ˆ¦¨¯¸ƒ¹¾¼]|{_LETTER}[³¿£±”]{_LETTER}|£[a-zó]"
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2\x82\xac")


def missing_codes(missing: Missing) -> tuple[Code, ...]:
    """Read one code, a list of them, or a mapping from a column's name to either."""
    if isinstance(missing, Mapping):
        named = ((str(name), missing_codes(codes)) for name, codes in missing.items())
        return tuple((name, code) for name, codes in named for _, code in codes)
    if isinstance(missing, str) or not isinstance(missing, Iterable):
        return ((None, label(missing)),)
    return tuple(code for part in missing for code in missing_codes(part))


@dataclass(frozen=True)
class FileForm:
    """The reader's options. None leaves the matter to the evidence in the file."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    total_row: str = "auto"
    missing: Missing = ()

    def __post_init__(self) -> None:
        if self.delimiter in ("tab", r"\t"):
            object.__setattr__(self, "delimiter", "\t")
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or mark in '"\r\n\0'):
            raise InputError(f"The delimiter must be one character, or 'tab', not {mark!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")
        if self.header_row is not None and self.header_row < 1:
            raise InputError(f"Rows count from 1, so the header is not in row {self.header_row}.")
        if self.total_row not in ("auto", "last", "none"):
            raise InputError(f"The total row is 'auto', 'last' or 'none', not {self.total_row!r}.")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"There is no encoding {self.encoding!r}. Try utf-8, utf-16 or cp1252."
                ) from None
            object.__setattr__(self, "encoding", codecs.lookup(self.encoding).name)


def option(name: str, value: object) -> str:
    """Write an option for a message, as the command line and as Python take it."""
    flag = repr(value) if value in (".", ",") else value
    return f"--{name.replace('_', '-')} {flag} ({name}={value!r} in Python)"


@contextmanager
def located(path: PathLike) -> Iterator[Path]:
    """Yield a file that can be read more than once: the one named, or a copy of a pipe."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file, not a {type(path).__name__}.")
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises on "~$book.xlsx")
    if file.is_dir():
        raise InputError(f"{str(file)!r} is a folder. Name one file in it.")
    if not file.exists():
        others = [other.name for other in file.parent.glob("*")]
        raise InputError(f"There is no file {str(file)!r}.{suggestion(file.name, others)}")
    if file.is_file():
        yield file
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, file.name)
        with file.open("rb") as pipe, copy.open("wb") as kept:
            shutil.copyfileobj(pipe, kept)
        yield copy


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


def is_gzipped(path: Path) -> bool:
    """Tell by the content, since a name can mislead."""
    return _start(path).startswith(_GZIP)


def kind_of(path: Path, form: FileForm) -> Literal["text", "workbook", "parquet"]:
    """Tell a file's format by its first bytes."""
    start = _start(path)
    for magic, what in _NOT_READ.items():
        if start.startswith(magic):
            raise InputError(f"{path.name!r} is {what}")
    if start.startswith(b"PK\x03\x04"):
        return "workbook"
    if form.sheet is not None:
        raise InputError(f"{path.name!r} is not a workbook, so it has no sheets. Drop --sheet.")
    # A header may begin with a column called PAR1; in Parquet a control byte follows.
    is_parquet = start.startswith(b"PAR1") and start[4:5] < b" " and start[4:5] not in b"\t\r\n"
    return "parquet" if is_parquet else "text"


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """Open a text file's bytes, through gzip if need be."""
    try:
        with gzip.open(path) if is_gzipped(path) else path.open("rb") as file:
            yield cast(IO[bytes], file)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(
            f"{path.name!r} is damaged or cut short ({error}). Copy or export it again."
        ) from None


def _blocks(path: Path) -> Iterator[bytes]:
    with unpacked(path) as file:
        while block := file.read(_BLOCK):
            yield block


def has_byte_order_mark(path: Path) -> bool:
    """Tell whether a text file opens with the mark of any Unicode encoding."""
    with unpacked(path) as file:
        return file.read(4).startswith(tuple(_MARKS))


def marked_encoding(path: Path) -> str | None:
    """Return the encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    with unpacked(path) as file:
        start = file.read(4096)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    if b"\0" in start and re.search(rb"[\x01-\x08\x0e-\x19]", start):
        raise InputError(
            f"{path.name!r} is not text, an .xlsx workbook or Parquet. Export the table as CSV."
        )
    return None


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for block in _blocks(path):
            if decoder.getstate()[0] or not block.isascii():
                decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def find_encoding(path: Path, expected: Iterable[str]) -> tuple[str, bool]:
    """Return the encoding, and whether it is only a guess.

    The `expected` text, such as the names of columns, can tell one code page from another.
    """
    if marked := marked_encoding(path):
        return marked, False
    if _is_utf8(path):
        return "utf-8", False
    telling = [text for text in expected if not text.isascii()][:100]
    start = next(_blocks(path))

    def found(page: str) -> int:
        text = start.decode(page, "replace").casefold()
        return sum(word.casefold() in text for word in telling)

    page = max(CODE_PAGES, key=found)
    if page != CODE_PAGES[0]:
        return page, False
    if any(_UTF8_LETTER.search(block) for block in _blocks(path)):
        raise InputError(
            f"{path.name!r} reads as UTF-8 only in parts: it mixes encodings, or is in a code page "
            "that is not Western. Save it as UTF-8, or name its code page, as in "
            f"{option('encoding', 'cp1251')}."
        )
    return page, True


def undecodable(path: Path, encoding: str) -> InputError:
    """Return the error for a file that is not in `encoding`, with the line at fault."""
    decoder, line = codecs.getincrementaldecoder(encoding)("replace"), 1
    try:
        for block in _blocks(path):
            before, fault, _ = decoder.decode(block).partition("\ufffd")
            line += before.count("\n")
            if fault:
                break
    except UnicodeError:
        line = 1
    return InputError(
        f"Line {line} of {path.name!r} is not {encoding} text. Unless the file is cut short, "
        f"name its encoding, as in {option('encoding', 'cp1250')}; {_OTHERS}."
    )


def doubts_on_code_page(texts: Iterable[str], *, may_refuse: bool = True) -> list[str]:
    """Judge text that was read as cp1252 for want of evidence: refuse it, note it or pass it."""
    notes: list[str] = []
    for text in texts:
        if text.isascii():
            continue
        if may_refuse and _GARBLED.search(text):
            raise InputError(
                f"The file is not UTF-8, and as Western European text (cp1252) it gives {text!r}. "
                f"Name its code page, as in {option('encoding', 'cp1252')}; {_OTHERS}."
            )
        readings = {text.encode("cp1252").decode(page, "replace") for page in ("cp1250", "cp1254")}
        if not notes and readings != {text}:
            notes.append(
                f"The file is not UTF-8, and was read as Western European text (cp1252), giving "
                f"{text!r}. If that is misspelt, name the code page, as in "
                f"{option('encoding', 'cp1250')}."
            )
    return notes
