"""Parse an R file within limits, and look into the objects that it holds."""

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from rdata.parser import RObject, RObjectType

# The public function has no hook for counting objects, so pyproject.toml holds rdata to a tested release.
from rdata.parser._ascii import ParserASCII
from rdata.parser._parser import parse_r_object_info
from rdata.parser._xdr import ParserXDR

from data_adapters._files import limits
from data_adapters._files.text import AS_WINDOWS_1252

# What a parsed string or other object costs in memory, as cells of a table of text.
_CELLS_PER_OBJECT = 10
_LATIN_1 = 1 << 2
_MISSING_INTEGER = -(2**31)
_NULL = RObject(parse_r_object_info(RObjectType.NILVALUE.value), None, None)


def parse(content: memoryview, name: str) -> "Value":
    """Parse a serialisation, from its line "X" or "A" on."""
    count, is_binary = 0, content[:1] == b"X"

    class Counting(ParserXDR if is_binary else ParserASCII):  # type: ignore[misc]
        def parse_R_object(self, *args: Any, **kwargs: Any) -> RObject:
            nonlocal count
            count += 1
            limits.check_text_cells(count, name, "texts and other objects", _CELLS_PER_OBJECT)
            try:
                return super().parse_R_object(*args, **kwargs)
            except NotImplementedError as error:
                if "RAW" not in str(error):
                    raise
            # rdata stops after the type of a vector of bytes, which is of no use here and is skipped.
            info, length = parse_r_object_info(self.last_int), self.parse_int()
            self.parse_string(length) if is_binary else [self._readline() for _ in range(length)]
            return RObject(info, None, self.parse_R_object(*args[:2]) if info.attributes else None)

        def parse_int(self) -> int:
            self.last_int: int = super().parse_int()
            return self.last_int

    # Sequences such as 1:1e9 stay folded until they are needed.
    parser = Counting(content[3 if content[1:2] == b"\r" else 2 :], expand_altrep=False, altrep_constructor_dict={})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they concern the code of functions, which is never looked at
        return Value(parser.parse_all().object, name)


class Value:
    """An R object. What it lacks, such as an attribute, is a NULL value, so that look-ups can be chained."""

    def __init__(self, node: RObject | None, file: str) -> None:
        self._node = node.referenced_object or node if node else _NULL
        self.file = file

    def _child(self, node: RObject | None) -> "Value":
        return Value(node, self.file)

    @cached_property
    def _unfolded(self) -> tuple[str, Any]:
        """The type and content, also of a vector that R stored in a compact form."""
        if self._node.info.type.name != "ALTREP":
            return self._node.info.type.name, self._node.value
        description, state, _ = self._node.value
        form = self._child(description.value[0]).symbol
        if form.startswith("compact_"):
            length, start, step = state.value
            limits.check_text_cells(self.folded_length, self.file)
            return "REAL", start + step * np.arange(int(length))
        inner = self._child(state.value[0])
        if form == "deferred_string":
            return "STR", [None if number != number else f"{number:.15g}" for number in inner.numbers().tolist()]
        return inner._unfolded if form.startswith("wrap_") else (form, None)

    @property
    def folded_length(self) -> int:
        """The length of a sequence such as 1:1e9, which takes no room in the file."""
        if self._node.info.type.name != "ALTREP":
            return 0
        description, state, _ = self._node.value
        is_sequence = self._child(description.value[0]).symbol.startswith("compact_")
        return int(state.value[0]) if is_sequence else self._child(state.value[0]).folded_length

    @property
    def type(self) -> str:
        """R's own name for it, such as REAL, STR, VEC (a list), LIST (a pairlist), ENV or S4."""
        return self._unfolded[0]

    @property
    def is_vector(self) -> bool:
        return self.type in ("LGL", "INT", "REAL", "STR")

    @property
    def symbol(self) -> str:
        return _decode(self._unfolded[1]) or "" if self.type == "SYM" else ""

    def _pairs(self) -> Iterator[tuple[str, "Value"]]:
        link, seen = self, set()
        while link.type == "LIST" and id(link._node) not in seen:
            seen.add(id(link._node))
            first, rest = link._node.value
            yield self._child(link._node.tag).symbol, self._child(first)
            link = self._child(rest)

    @cached_property
    def attributes(self) -> dict[str, "Value"]:
        """They also hold the slots of an S4 object."""
        is_folded = self._node.info.type.name == "ALTREP"
        return dict(self._child(self._node.value[2] if is_folded else self._node.attributes)._pairs())

    def slot(self, *path: str) -> "Value":
        found = self.attributes.get(path[0], self._child(None))
        return found.slot(*path[1:]) if path[1:] else found

    @property
    def classes(self) -> list[str | None]:
        return self.slot("class").texts()

    def members(self) -> list[tuple[str, "Value"]]:
        """The names and values in a list, a pairlist or an environment."""
        content = self._unfolded[1]
        if self.type == "ENV":
            chains = [self._child(content.frame), *(chain for _, chain in self._child(content.hash_table).members())]
            return [pair for chain in chains for pair in chain._pairs()]
        if self.type != "VEC":
            return list(self._pairs())
        names = self.slot("names").texts() or [""] * len(content)
        return [(name or "", self._child(node)) for name, node in zip(names, content, strict=True)]

    def numbers(self) -> np.ndarray:
        """Floats, NaN where missing. Empty for anything but numbers and logicals."""
        if self.type not in ("LGL", "INT", "REAL"):
            return np.empty(0)
        content = self._unfolded[1]
        if self.type == "REAL":
            # R's NA is a signalling NaN, of which any arithmetic would warn.
            content[np.isnan(content)] = np.nan
            return content
        return np.where(np.ma.getmaskarray(content) | (content == _MISSING_INTEGER), np.nan, np.ma.getdata(content))

    def texts(self) -> list[str | None]:
        """Strings, None where missing. Empty for anything else."""
        nodes = self._unfolded[1] if self.type == "STR" else []
        return [_decode(node) if isinstance(node, RObject) else node for node in nodes]

    def raw_bits(self) -> np.ndarray:
        return self._unfolded[1].view(np.int64)


def _decode(node: RObject) -> str | None:
    if node.value is None:
        return None
    return node.value.decode("latin-1" if node.info.gp & _LATIN_1 else "utf-8", AS_WINDOWS_1252)
