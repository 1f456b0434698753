"""The array in a file that other programs write: .npy, .npz, .mat, or a table of numbers in text."""

import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from splitcore.arrays import Array
from splitcore.cases.document import decoded
from splitcore.errors import InputError

# A spreadsheet's #DIV/0! or #N/A is no comment: the row would vanish.
_COMMENT = re.compile(r"^\s*(%|#(?!N/A|[A-Z/0]+[!?]|##+[,;\t])).*|\s#\s.*")


def _npy(path: Path) -> Array:
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except (ValueError, OSError, EOFError) as error:
        raise InputError(f"it is not an array of numbers saved by numpy.save ({error})") from None


def _npz(path: Path) -> Array:
    try:
        with path.open("rb") as raw, np.lib.npyio.NpzFile(raw) as file:
            return file[the_field(list(file))]
    except InputError:
        raise
    except (ValueError, OSError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"it does not hold arrays of numbers saved by numpy.savez ({error})") from None


def _mat(path: Path) -> Array:
    import scipy.io

    try:
        with path.open("rb") as file:
            arrays: dict[str, Any] = scipy.io.loadmat(file)
    except NotImplementedError:
        raise InputError("it is in MATLAB's format 7.3; save it again with the option -v7") from None
    except (ValueError, TypeError, IndexError, OSError, scipy.io.matlab.MatReadError) as error:
        raise InputError(f"it is not a MATLAB file ({error}); in Octave, save it with the option -v7") from None
    return np.asarray(arrays[the_field([name for name in arrays if not name.startswith("__")])])


def the_field(names: list[str]) -> str:
    """Which of the arrays in a file is the field."""
    if "u" in names:
        return "u"
    if len(names) != 1:
        held = f"the arrays {', '.join(names):.200}" if names else "no array"
        raise InputError(f"it holds {held}, and no field u; name the field u, or save it alone")
    return names[0]


def _table(path: Path) -> Array:
    lines = (_COMMENT.sub("", line).strip() for line in decoded(path.read_bytes()).split("\n"))
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip(",;\t ")]
    if not numbered:
        raise InputError("it holds no numbers")
    separator = _separator([line for _, line in numbered])
    rows = [[_entry(cell, number) for cell in line.rstrip(",;").split(separator)] for number, line in numbered]
    for (number, _), row in zip(numbered, rows, strict=True):
        if len(row) != len(rows[0]):
            raise InputError(f"line {number} has {len(row)} numbers, and the first {len(rows[0])}; give a full table")
    table = np.array(rows)
    return table if table.imag.any() else table.real


def _separator(lines: list[str]) -> str | None:
    """None stands for blanks. Between semicolons or blanks, a comma is a decimal one."""
    if any(";" in line for line in lines):
        return ";"
    has_blanks_between_numbers = any(re.search(r"[0-9ij)]\s+[-+]?[0-9.(]", line) for line in lines)
    return "," if any("," in line for line in lines) and not has_blanks_between_numbers else None


def _entry(cell: str, line: int) -> complex:
    text = cell.strip().strip('"').lower().replace(",", ".").replace("−", "-").replace("+-", "-")
    try:
        if text.startswith("(") and not re.search("[ij]", text):  # in accounts, a negative number
            raise ValueError
        return complex(re.sub(r"(?<=[0-9.])d", "e", re.sub(r"i(?=\)?$)", "j", text)))
    except ValueError:
        raise InputError(
            f"line {line}: {cell.strip()!r:.40} is not a number; give the values alone, and put # before a heading"
        ) from None


READERS: dict[str, Callable[[Path], Array]] = {
    ".npy": _npy,
    ".npz": _npz,
    ".mat": _mat,
    ".txt": _table,
    ".dat": _table,
    ".csv": _table,
    ".tsv": _table,
}
