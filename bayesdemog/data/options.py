"""How to read a table. Importing this loads no numerical library."""

from __future__ import annotations

import codecs
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from bayesdemog.errors import InputError, unknown


@dataclass(frozen=True)
class ReadOptions:
    """Every field is a keyword of the functions that take data, and an option of the commands.

    A single name or value may stand wherever a tuple is shown.
    """

    #: One population for each combination of these columns.
    by: tuple[str, ...] = ()
    #: Keep rows whose column holds any of the values. "1950..1960" is a range.
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: The header to use for a role, such as {"births": "B"}.
    columns: Mapping[str, str] = field(default_factory=dict)
    #: A workbook's sheet, by name or by number from 1.
    sheet: str | None = None
    #: Rates or proportions are per this many women.
    per: float | None = None
    #: A second file or frame that holds the exposure.
    exposure: Any = None
    #: "." or ",".
    decimal: str | None = None
    encoding: str | None = None
    #: "single" or "grouped", for a table that has both.
    age_groups: str | None = None
    #: The width of groups that are given by their lower bounds alone.
    age_width: int | None = None
    #: Further cells that mean "not observed"; "blank" stands for an empty cell.
    missing: tuple[str, ...] = ()
    #: Cells that mean zero, such as "-".
    zero: tuple[str, ...] = ()
    #: Codes for "never married" among ages at marriage.
    never: tuple[str, ...] = ()
    #: Set aside individual records that are incomplete or contradict themselves.
    drop_invalid: bool = False
    #: Group a numeric column into classes of this width.
    bin: Mapping[str, int] = field(default_factory=dict)
    #: Rescale weights to a mean of 1 within each value of this column.
    weight_within: str | None = None

    def __post_init__(self) -> None:
        clean: dict[str, Any] = {name: _texts(getattr(self, name)) for name in _LISTS}
        clean["by"] = tuple(dict.fromkeys(clean["by"]))
        clean["where"] = {name: _texts(values) for name, values in _items(self.where, "where")}
        clean["columns"] = {role: _text(header) for role, header in _items(self.columns, "columns")}
        clean["bin"] = {name: _width(width, "--bin") for name, width in _items(self.bin, "bin")}
        if self.sheet is not None:
            clean["sheet"] = str(self.sheet)
        if self.per is not None:
            clean["per"] = _positive(self.per, "--per")
        if self.age_width is not None:
            clean["age_width"] = _width(self.age_width, "--age-width")
        for name, value in clean.items():
            object.__setattr__(self, name, value)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ','; got '{self.decimal}'.")
        if self.age_groups not in (None, "single", "grouped"):
            raise unknown("--age-groups choice", self.age_groups, ["single", "grouped"])
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise InputError(f"Unknown encoding '{self.encoding}'. Try utf-8 or cp1252.") from None

    @classmethod
    def of(cls, **reading: Any) -> ReadOptions:
        """Options from a function's `**reading`. None stands for the default."""
        names = [item.name for item in fields(cls)]
        for name in reading:
            if name not in names:
                raise unknown("keyword", name, names)
        return cls(**{name: value for name, value in reading.items() if value is not None})


_LISTS = ("by", "missing", "zero", "never")


def _text(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def _texts(values: object) -> tuple[str, ...]:
    if values is None:
        return ()
    if isinstance(values, range) and values.step == 1 and len(values) > 1:
        return (f"{values[0]}..{values[-1]}",)
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (_text(values),)
    return tuple(map(_text, values))


def _items(mapping: object, keyword: str) -> list[tuple[str, Any]]:
    if mapping is None:
        return []
    if not isinstance(mapping, Mapping):
        raise InputError(f"{keyword} must be a dictionary, as in {keyword}={{'name': ...}}; got {mapping!r}.")
    return [(_text(name), value) for name, value in mapping.items()]


def _positive(value: Any, option: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 < number < math.inf:
        raise InputError(f"{option} needs a positive number; got '{value}'.")
    return number


def _width(value: Any, option: str) -> int:
    number = _positive(value, option)
    if not number.is_integer():
        raise InputError(f"{option} needs a whole number; got '{value}'.")
    return int(number)
