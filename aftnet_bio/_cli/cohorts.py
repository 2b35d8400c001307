"""The cohorts of a run: which options belong to which, and reading them."""

import gc
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

import click

import data_adapters
from aftnet_bio._cli import options
from aftnet_bio._cli.base import import_anndata
from aftnet_bio._cli.beside import Result, are_small_files, beside, load_libraries
from data_adapters import InputError

if TYPE_CHECKING:
    from anndata import AnnData

# A SOURCE such as bundled:GSE3143 is one of the demo's cohorts.
BUNDLED = "bundled:"
Source = dict[str, Any]  # `source`, perhaps a `name`, and arguments of data_adapters.read
Parts = dict[str, Any]  # the arguments of AnnData
Cohorts = tuple[dict[str, "AnnData"], dict[str, "AnnData"]]


def read_parts(source: str, **reading: Any) -> Parts:
    """What `data_adapters.read` builds its AnnData from. Only an .h5ad needs anndata for this."""
    return inspect.unwrap(data_adapters.read)(source, **reading)


@contextmanager
def reading_beside(read: Callable[[], Result], *, apart: bool) -> Iterator[Callable[[], Result]]:
    """As `beside`, and import anndata meanwhile, which takes as long as reading a small file."""
    if apart:
        import_module("pandas")  # once, for both processes
        gc.freeze()
    with beside(read, apart=apart) as result:
        import_anndata()
        yield result


@dataclass(frozen=True)
class Sources:
    train: list[Source]
    test: list[Source]
    common: dict[str, Any]

    @property
    def _are_small_files(self) -> bool:
        sources = [source for source in (*self.train, *self.test) if not source["source"].startswith(BUNDLED)]
        paths = (source.get(name) for source in sources for name in ("source", "clinical", "platform"))
        return are_small_files(map(str, filter(None, paths)))

    @contextmanager
    def reading(self, *, shares: bool) -> Iterator[Callable[[], Cohorts]]:
        """Yield a function that gives the cohorts. If the command `shares` its work, a second core may start now."""
        is_apart = shares and self._are_small_files
        with reading_beside(self._read_all, apart=is_apart) as parts:

            def read() -> Cohorts:
                if is_apart:
                    load_libraries(fits=bool(self.train))
                train, test = parts()
                return _named(self.train, train), _named(self.test, test)

            yield read

    def _read_all(self) -> tuple[list[Parts], list[Parts]]:
        first = (self.train or self.test)[0]
        train, test = (
            [self._read(source) if source is first else self._read_as(role, source) for source in sources]
            for role, sources in (("train", self.train), ("test", self.test))
        )
        return train, test

    def _read(self, source: Source) -> Parts:
        reading = {name: value for name, value in source.items() if name != "name"}
        if not reading["source"].startswith(BUNDLED):
            # The cause is part of the question, so it holds for every cohort that does not code it in its own way.
            reading.setdefault("competing_value", (self.train or self.test)[0].get("competing_value"))
            return read_parts(**reading, **self.common)
        if len(reading) > 1:
            raise InputError(f"{reading['source']} is ready to use, and takes no input options. Leave them out.")
        from aftnet_bio import datasets

        return {"X": datasets.breast(reading["source"].removeprefix(BUNDLED))}

    def _read_as(self, role: str, source: Source) -> Parts:
        try:
            with options.for_role(role):
                return self._read(source)
        except InputError as error:
            kind = {"train": "training", "test": "test"}[role]
            which = "further training" if role == "train" else kind
            remark = f"For a {which} cohort, the input options start with --{role}-, as in --{role}-clinical."
            raise InputError(f"{kind.capitalize()} cohort {source['source']}: {error} {remark}") from error


def _named(sources: list[Source], parts: list[Parts]) -> dict[str, "AnnData"]:
    """The cohorts of one role, under distinct names."""
    from anndata import AnnData

    from aftnet_bio import get, pp

    cohorts: dict[str, AnnData] = {}
    for number, (source, own) in enumerate(zip(sources, parts, strict=True), start=1):
        adata = AnnData(**own)
        if source.get("name"):
            pp.rename(adata, source["name"])
        if (name := source.get("name") or get.facts(adata)["name"]) in cohorts:
            pp.rename(adata, name := f"{name} ({number})")
        cohorts[name] = adata
    return cohorts


def take_sources(role: str, values: dict[str, Any], order: list[str]) -> list[Source]:
    """Give each option of a role, such as --test-clinical, to the --test before it, or to the first."""
    given = {name: iter(values.pop(f"{role}_{name}")) for name in options.COHORT_NAMES}
    sources: list[Source] = [{"source": source} for source in values.pop(role)]
    n_seen = 0
    for parameter in order:
        n_seen += parameter == role
        name, flag = parameter.removeprefix(f"{role}_"), "--" + parameter.replace("_", "-")
        if name == parameter or name not in given:
            continue
        if not sources:
            raise click.UsageError(f"{flag} needs a --{role} SOURCE to belong to.")
        owner = sources[max(n_seen - 1, 0)]
        if name in owner:
            raise click.UsageError(f"{flag} is given twice for {owner['source']}. Put each after its own --{role}.")
        owner[name] = next(given[name])
    return sources
