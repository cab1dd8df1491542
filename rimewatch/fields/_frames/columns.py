"""A table as plain arrays, for arithmetic on a few days' rows.

On so few rows, pandas takes longer to find a column than numpy takes to work on it. The stages
from prepared rows to totals therefore work on these alone. Public functions take and give frames,
and convert.
"""

from collections.abc import ItemsView, Iterable, KeysView, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

#: Every other time is in UTC.
_LOCAL_TIMES = ("day",)


class Columns:
    """Arrays of one length. Times have no zone, and texts are objects or categorical."""

    def __init__(self, arrays: Mapping[str, Any], length: int | None = None) -> None:
        """With a ``length``, a single value stands for a column of it."""
        self._length = len(next(iter(arrays.values()), ())) if length is None else length
        self._arrays = {
            name: given if type(given) is np.ndarray else _array(given, self._length)
            for name, given in arrays.items()
        }

    @classmethod
    def of(cls, rows: "Table") -> "Columns":
        return cls(dict(rows.items()), len(rows))

    @classmethod
    def stacked(cls, parts: Sequence["Columns"]) -> "Columns":
        """One after the other. Those that have rows must have the same columns."""
        filled = [part for part in parts if len(part)] or parts[:1]
        if len(filled) == 1:
            return filled[0]
        return cls({name: _joined([part[name] for part in filled]) for name in filled[0].columns})

    def __len__(self) -> int:
        return self._length

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    def __getitem__(self, key: str | slice | np.ndarray) -> Any:
        """A column by its name, or the rows of a slice, a mask or some positions."""
        if isinstance(key, str):
            return self._arrays[key]
        return Columns({name: array[key] for name, array in self._arrays.items()})

    @property
    def columns(self) -> KeysView[str]:
        return self._arrays.keys()

    @property
    def empty(self) -> bool:
        return not self._length

    def items(self) -> ItemsView[str, Any]:
        return self._arrays.items()

    def get(self, name: str, default: Any = None) -> Any:
        return self._arrays.get(name, default)

    def assign(self, **arrays: Any) -> "Columns":
        return Columns(self._arrays | arrays, self._length)

    def filter(self, names: Iterable[str]) -> "Columns":
        """Those of these columns that are there."""
        return Columns({name: self[name] for name in names if name in self}, self._length)

    def frame(self, index: pd.Index | None = None, copy: bool = True) -> pd.DataFrame:
        typed = {name: _typed(name, array) for name, array in self._arrays.items()}
        return pd.DataFrame(
            typed, pd.RangeIndex(self._length) if index is None else index, copy=copy
        )


#: What a function takes that only reads columns by name, which is the same for both.
Table: TypeAlias = pd.DataFrame | Columns


def texts(given: Iterable[str | None]) -> np.ndarray:
    """A column of texts, also if there is none."""
    return np.array(list(given), dtype=object)


def categorical(codes: np.ndarray, names: tuple[str, ...]) -> pd.Categorical:
    """Each row's text by its place in ``names``; -1 for none."""
    return pd.Categorical.from_codes(codes, dtype=_categories(names), validate=False)


def coded(column: Any) -> tuple[np.ndarray, list[str]]:
    """A column of texts as each row's place among them, or -1, and those texts."""
    places = column if isinstance(column, pd.Categorical) else pd.Categorical(column)
    return places.codes, places.categories.tolist()


@lru_cache(maxsize=64)
def _categories(names: tuple[str, ...]) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(pd.Index(names, dtype="str"))


def _array(given: Any, length: int) -> Any:
    if isinstance(given, np.ndarray | pd.Categorical):
        return given
    if not isinstance(given, pd.Series):
        is_text = given is None or isinstance(given, str)
        return np.full(length, given, dtype=object if is_text else None)
    if isinstance(given.dtype, np.dtype):
        return given.to_numpy()
    if isinstance(given.dtype, pd.DatetimeTZDtype):
        return given.to_numpy(dtype=given.dtype.base)
    if isinstance(given.dtype, pd.StringDtype | pd.CategoricalDtype):
        return pd.Categorical(given.astype("category"))
    return given.to_numpy(dtype=float, na_value=np.nan)


def _joined(arrays: list[Any]) -> Any:
    if all(isinstance(array, pd.Categorical) for array in arrays):
        if all(array.dtype is arrays[0].dtype for array in arrays):
            codes = np.concatenate([array.codes for array in arrays])
            return pd.Categorical.from_codes(codes, dtype=arrays[0].dtype, validate=False)
        return union_categoricals(arrays)
    return np.concatenate(arrays)


def _typed(name: str, array: Any) -> Any:
    if isinstance(array, pd.Categorical):
        return array
    if array.dtype.kind in "OU":
        return pd.array(array, dtype="str")
    if array.dtype.kind == "M" and name not in _LOCAL_TIMES:
        return pd.DatetimeIndex(array, tz="UTC").array
    return array
