"""GEO family SOFT files: a series with its platforms and a table for each sample."""

from collections import Counter
from pathlib import Path

import numpy as np

from data_adapters._errors import InputError
from data_adapters._files.limits import check_cells
from data_adapters._files.names import listing
from data_adapters._files.numbers import parse_numbers
from data_adapters._files.record import Record
from data_adapters._formats.expression import Expression
from data_adapters._formats.geo.lines import SoftLines, open_soft
from data_adapters._formats.geo.platform import NoGeneColumnError, Platform, parse_platform_table
from data_adapters._formats.geo.series import Fields, Series, array_of, choose_platform, platform_of, sample_table


class _Family:
    """Collects one pass over the file. Only the values of the first or the wanted platform are parsed."""

    def __init__(self, lines: SoftLines, wanted: str | None, record: Record, *, values: bool) -> None:
        self.lines, self.wanted, self.record, self.values = lines, wanted, record, values
        self.entity = ""
        self.samples: list[Fields] = []
        self.announced: set[str] = set()
        self.supplements: list[str] = []
        self.platforms: dict[str, Platform] = {}
        self.probes: dict[str, int] = {}
        self.columns: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self.last_ids: tuple[list[str], np.ndarray] = ([], np.empty(0, dtype=int))

    def take(self, line: str) -> None:
        self.lines.hold(line)
        key, _, value = (part.strip() for part in line.partition("="))
        key = key.lower()
        if key.startswith("^"):
            self.entity = value.upper()
            if key == "^sample":
                self.samples.append([("geo_accession", value)])
        elif key == "!platform_table_begin":
            self._take_platform()
        elif key == "!sample_table_begin" and self.samples:
            self._take_values()
        elif key.startswith("!sample_") and self.samples:
            self.samples[-1].append((key.removeprefix("!sample_"), value))
        elif key == "!series_sample_id":
            self.announced.add(value)
        elif key == "!series_supplementary_file":
            self.supplements.append(value.rpartition("/")[2])

    def _skip(self, end: str) -> None:
        for _ in self.lines.until(end):
            pass

    def _take_platform(self) -> None:
        if not self.values or self.wanted not in (None, self.entity):
            self._skip("!platform_table_end")
            return
        try:
            self.platforms[self.entity] = parse_platform_table(self.lines, self.entity)
        except NoGeneColumnError as error:
            self.record.note(str(error))

    def _take_values(self) -> None:
        platform = platform_of(self.samples[-1])
        if not self.values or platform != (self.wanted or platform_of(self.samples[0])):
            self._skip("!sample_table_end")
            return
        where = f"{self.lines.name}, sample {self.entity}"
        rows = (line.split("\t") for line in self.lines.until("!sample_table_end"))
        header = [cell.strip().upper() for cell in next(rows, [])]
        if "ID_REF" not in header or "VALUE" not in header:
            raise InputError(f"{where}: its table lacks the column ID_REF or VALUE. Use the series matrix instead.")
        id_column, value_column = header.index("ID_REF"), header.index("VALUE")
        ids, cells = [], []
        for row in rows:
            row += [""] * (len(header) - len(row))
            ids.append(row[id_column].strip())
            cells.append(row[value_column])
            if len(ids) > len(self.probes):
                self.lines.hold(ids[-1])
        if ids != self.last_ids[0]:
            if len(set(ids)) < len(ids):
                raise InputError(f"{where}: its table lists a probe twice. Use the series matrix instead.")
            self.last_ids = ids, np.array([self.probes.setdefault(probe, len(self.probes)) for probe in ids], dtype=int)
        check_cells(len(self.columns) + 1, len(self.probes), self.lines.name)
        self.columns[len(self.samples) - 1] = self.last_ids[1], parse_numbers(cells, where)

    def matrix(self, positions: list[int]) -> np.ndarray:
        check_cells(len(positions), len(self.probes), self.lines.name)
        values = np.full((len(positions), len(self.probes)), np.nan)
        for row, position in enumerate(positions):
            if position in self.columns:
                probes, numbers = self.columns.pop(position)
                values[row, probes] = numbers
        return values


def read_soft(path: Path, wanted: str | None, record: Record, *, values: bool = True) -> Series:
    """Read the samples of one platform with their values, or without `values` the samples of all platforms."""
    with open_soft(path) as lines:
        family = _Family(lines, wanted, record, values=values)
        for line in lines:
            family.take(line)
    everyone = sample_table(family.samples, path.name)
    if absent := sorted(family.announced - set(everyone.cells["geo_accession"])):
        raise InputError(f"{path.name} is truncated: it lacks the samples {listing(absent, 3)}. Download it again.")
    if not values:
        return Series(everyone)
    counts = Counter(map(platform_of, family.samples))
    chosen = choose_platform(counts, wanted, path.name)
    positions = [position for position, sample in enumerate(family.samples) if platform_of(sample) == chosen]
    if len(counts) > 1:
        record.note(
            f"Of the {len(family.samples):,} samples of {path.name}, the {len(positions):,} on {chosen} were read."
        )
    if not family.probes:
        return Series(everyone, supplements=family.supplements)
    cells = everyone.cells.iloc[positions]
    expression = Expression(
        name=path.name,
        format="GEO family SOFT",
        values=family.matrix(positions),
        samples=cells["geo_accession"].tolist(),
        features=list(family.probes),
        annotations=cells.drop(columns="geo_accession"),
        array=array_of(family.samples[positions[0]]),
    )
    return Series(everyone, expression, family.platforms.get(chosen))
