"""A comma may part two columns' names or belong to one. Only the cohorts can tell which."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from anndata import AnnData

from data_adapters._shared.text import squash

_LISTS_OF_COLUMNS = ("covariates", "adjust", "categorical")


def with_whole_names(values: Mapping[str, Any], cohorts: Iterable[AnnData]) -> dict[str, Any]:
    """The options, in which parts that were cut at a comma are joined again where they name a column."""
    columns = {_key(name.split(",")): name for cohort in cohorts for name in map(str, cohort.obs) if "," in name}
    return {
        name: tuple(_joined(value, columns)) if name in _LISTS_OF_COLUMNS else value for name, value in values.items()
    }


def _key(parts: Sequence[str]) -> tuple[str, ...]:
    return tuple(squash(part) for part in parts if part.strip())


def _joined(parts: Sequence[str], columns: Mapping[tuple[str, ...], str]) -> Iterator[str]:
    while parts:
        size = next((size for size in range(len(parts), 1, -1) if _key(parts[:size]) in columns), 1)
        yield columns[_key(parts[:size])] if size > 1 else parts[0]
        parts = parts[size:]
