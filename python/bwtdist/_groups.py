"""The ways in which a caller may give the groups of samples."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ._errors import UsageError
from ._samples import Path

Column = Mapping[str, object] | Iterable[object]
Groups = Path | Sequence[Path] | Mapping[str, Column]


def group_keywords(metadata: Groups, names: list[str]) -> dict[str, object]:
    """The files of `metadata`, or the title of each of its columns with each sample's group."""
    if isinstance(metadata, str | os.PathLike) or not hasattr(metadata, "items"):
        return {"metadata": metadata}
    columns = metadata.items()
    return {"groups": [(str(t), _groups(t, column, names)) for t, column in columns]}


def _groups(title: object, column: Any, names: list[str]) -> list[str | None]:
    if isinstance(column, str) or not isinstance(column, Iterable):
        raise UsageError(
            f"metadata: {title} is no column; give {{'site': {{sample: group, ...}}}}"
        )
    if hasattr(column, "items"):
        by_name = {str(name): group for name, group in column.items()}
        if not any(name in by_name for name in names):
            raise UsageError(
                f"metadata: {title} names no sample, such as {names[0]}; "
                "give a data frame the samples as its index"
            )
        column = [by_name.get(name) for name in names]
    return [None if _is_missing(group) else str(group) for group in column]


def _is_missing(group: object) -> bool:
    """Whether it is None, or what NumPy or pandas has for no value."""
    if isinstance(group, str):
        return not group
    return str(group) in ("None", "nan", "<NA>", "NaT")
