"""Reads the values of signals from a table, as spreadsheets save it."""

import codecs
import csv
import io
import os
import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from robabst_cli.controller.scales import Floats
from robabst_cli.controller.signals import nearest_values, not_a_value
from robabst_cli.errors import InputError, LimitError
from robabst_cli.files.atomic import StrPath
from robabst_cli.language.text import decode, plain_signs, quoted
from robabst_cli.problem.model import Problem

MAX_BYTES = 16 * 2**20
MAX_ROWS = 200_000
_LINES_BEFORE_HEADER = 50
_TIME_NAMES = ("t", "time")
_WORDS = {"true": 1.0, "on": 1.0, "yes": 1.0, "false": 0.0, "off": 0.0, "no": 0.0}
_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]+)?")
_REMARK = re.compile(r"\s*#(?:\s|$)")  # not a spreadsheet's #N/A
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?P<mark>[.,])[0-9]{3}")

Rows = list[tuple[int, list[str]]]  # with their line numbers


def read_signals(path: StrPath, problem: Problem) -> dict[str, Floats]:
    """A column `t`, and one for each signal. An empty cell keeps the value above it."""
    source, names = os.fspath(path), [signal.name for signal in problem.signals]
    if not names:
        raise InputError(f"{source}: the controller's problem has no 'signals' to give values to.")
    rows, delimiter = _table(_text(source), source, names)
    if not rows:
        raise InputError(f"{source}: there is no row below the header. Add one for time 0.")
    marks = {mark for _, cells in rows for cell in cells for mark in _decimal_marks(cell)}
    marks = marks or ({"."} if delimiter == "," else set())
    table = np.zeros((len(rows), 1 + len(names)))
    for row, (line, cells) in enumerate(rows):
        for column, (name, cell) in enumerate(zip(["the time", *names], cells, strict=True)):
            try:
                kept = not cell and row > 0 and column > 0
                table[row, column] = (
                    table[row - 1, column] if kept else _number(cell, marks, column)
                )
            except ValueError as error:
                raise InputError(f"{source}:{line}: {name} {error}") from None
    if len(back := np.flatnonzero(np.diff(table[:, 0]) < 0)):
        raise InputError(
            f"{source}:{rows[back[0] + 1][0]}: the time goes back. Sort the rows by it."
        )
    for column, signal in enumerate(problem.signals, 1):
        table[:, column] = nearest_values(signal, table[:, column])
        if len(wrong := np.flatnonzero(np.isnan(table[:, column]))):
            line, cells = rows[wrong[0]]
            raise InputError(f"{source}:{line}: {not_a_value(signal, quoted(cells[column]))}")
    return dict(zip(["t", *names], table.T, strict=True))


def _text(source: str) -> str:
    try:
        with open(source, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{source}: cannot be read ({error.strerror}). Check the path.") from None
    if len(data) > MAX_BYTES:
        raise LimitError(
            f"{source}: the file is larger than the limit of {MAX_BYTES:,} bytes. Keep only the "
            "rows in which a signal changes."
        )
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{source}: this is a workbook. Save its sheet as CSV.")
    if b"\0" not in data:
        try:
            data.decode()
        except UnicodeDecodeError:  # a wrong guess can only hide a name, which is then reported
            data = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace").encode()
    try:
        return decode(data, source)
    except InputError:
        raise InputError(f"{source}: this is not a text file. Save it as CSV.") from None


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", plain_signs(cell)).strip().strip("\"'").strip()


def _columns(header: list[str], names: list[str]) -> list[int] | None:
    """Of the time and each signal. A heading may have a unit after it, and differ in case."""
    titles = [re.sub(r"\s*[\[(].*", "", _plain(cell)).lstrip("#% ") for cell in header]

    def places(name: str) -> list[int]:
        exact = [i for i, title in enumerate(titles) if title == _plain(name)]
        return exact or [i for i, t in enumerate(titles) if t.casefold() == _plain(name).casefold()]

    found = [places(name) for name in names]
    if not all(found):
        return None
    if twice := [name for name, each in zip(names, found, strict=True) if len(each) > 1]:
        raise ValueError(f"two columns are headed '{twice[0]}'. Remove one")
    others = [i for i, title in enumerate(titles) if title and [i] not in found]
    times = [i for name in _TIME_NAMES for i in places(name) if i in others]
    if not times and len(others) != 1:
        return None
    return [(times or others)[0], *(each[0] for each in found)]


def _table(text: str, source: str, names: list[str]) -> tuple[Rows, str]:
    """The cells of the time and the signals below the header, and the delimiter."""
    for delimiter in ",;\t| ":
        spaced = text.replace("\t", " ") if delimiter == " " else text
        reader = csv.reader(io.StringIO(spaced), delimiter=delimiter, skipinitialspace=True)
        try:
            for header in reader:
                if columns := _columns(header, names):
                    numbered = ((reader.line_num, row) for row in reader)
                    return list(_body(numbered, columns, len(header), source)), delimiter
                if reader.line_num > _LINES_BEFORE_HEADER:
                    break
        except InputError:
            raise
        except (csv.Error, ValueError) as error:
            raise InputError(f"{source}:{reader.line_num}: {error}.") from None
    raise InputError(
        f"{source}: no row names the time and every signal. Begin the table with "
        f"'{','.join(['t', *names])}'."
    )


def _body(
    rows: Iterator[tuple[int, list[str]]], columns: list[int], width: int, source: str
) -> Iterator[tuple[int, list[str]]]:
    count = 0
    for line, row in rows:
        cells = [_plain(row[i]).lower() if i < len(row) else "" for i in columns]
        if not any(cells) or _REMARK.match(row[0]):
            continue
        if not count and not any(_NUMBER.search(cell) or cell in _WORDS for cell in cells):
            continue  # a row of units
        if any(map(str.strip, row[width:])):
            raise ValueError(
                "this row has more cells than the header. With decimal commas, put ';' between"
            )
        if (count := count + 1) > MAX_ROWS:
            raise LimitError(
                f"{source}: the table has more than the limit of {MAX_ROWS:,} rows. Keep only "
                "those in which a signal changes."
            )
        yield line, cells


def _decimal_marks(cell: str) -> set[str]:
    """The point or comma of a number in which it cannot be a mark between thousands."""
    return (
        set(cell) & {".", ","}
        if _NUMBER.fullmatch(cell) and not _GROUPED.fullmatch(cell)
        else set()
    )


def _number(cell: str, marks: set[str], column: int) -> float:
    """`marks` are those that the file is known to use for decimals."""
    if column and cell in _WORDS:
        return _WORDS[cell]
    if not cell:
        raise ValueError("is empty. Give a number.")
    if not _NUMBER.fullmatch(cell) or not np.isfinite(value := float(cell.replace(",", "."))):
        advice = "in the problem's unit of time, counted from the start" * (not column)
        raise ValueError(f"is {quoted(cell)}. Give a plain number {advice}".strip() + ".")
    if (grouped := _GROUPED.fullmatch(cell)) and marks != {grouped["mark"]}:
        raise ValueError(
            f"is {quoted(cell)}, which may be {value:g} or {1000 * value:g}. Write numbers without "
            "marks between thousands, and this one with more or fewer decimals."
        )
    return value
