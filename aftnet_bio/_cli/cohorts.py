"""The cohorts of a run: which options belong to which, and reading them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from aftnet_bio._cli import options
from aftnet_bio._cli.beside import are_small_files, beside, load_libraries
from data_adapters import InputError

if TYPE_CHECKING:
    from anndata import AnnData

# A SOURCE such as bundled:GSE3143 is one of the demo's cohorts.
BUNDLED = "bundled:"
Source = dict[str, Any]  # `source`, perhaps a `name`, and arguments of data_adapters.read
Cohorts = tuple[dict[str, "AnnData"], dict[str, "AnnData"]]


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
        """Yield a stand-in for `read`. If the command `shares` its work, a second core may start on it now."""
        is_apart = shares and self._are_small_files
        with beside(self.read, apart=is_apart) as cohorts:

            def read() -> Cohorts:
                if is_apart:
                    load_libraries()
                return cohorts()

            yield read

    def read(self) -> Cohorts:
        """The training and the test cohorts, under distinct names."""
        from aftnet_bio import get, pp

        read: dict[str, dict[str, AnnData]] = {"train": {}, "test": {}}
        for role, sources in (("train", self.train), ("test", self.test)):
            for number, source in enumerate(sources, start=1):
                adata = self._read(source) if source is (self.train or self.test)[0] else self._read_as(role, source)
                name = source.get("name") or get.facts(adata)["name"]
                if name in read[role]:
                    pp.rename(adata, name := f"{name} ({number})")
                read[role][name] = adata
        return read["train"], read["test"]

    def _read(self, source: Source) -> "AnnData":
        from aftnet_bio import datasets, pp
        from data_adapters import read

        reading = {name: value for name, value in source.items() if name != "name"}
        if not reading["source"].startswith(BUNDLED):
            # The cause is part of the question, so it holds for every cohort that does not code it in its own way.
            reading.setdefault("competing_value", (self.train or self.test)[0].get("competing_value"))
            adata = read(**reading, **self.common)
        elif len(reading) > 1:
            raise InputError(f"{reading['source']} is ready to use, and takes no input options. Leave them out.")
        else:
            adata = datasets.breast(reading["source"].removeprefix(BUNDLED))
        if source.get("name"):
            pp.rename(adata, source["name"])
        return adata

    def _read_as(self, role: str, source: Source) -> "AnnData":
        try:
            with options.for_role(role):
                return self._read(source)
        except InputError as error:
            kind = {"train": "training", "test": "test"}[role]
            which = "further training" if role == "train" else kind
            remark = f"For a {which} cohort, the input options start with --{role}-, as in --{role}-clinical."
            raise InputError(f"{kind.capitalize()} cohort {source['source']}: {error} {remark}") from error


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
