"""XML as a stream of elements, within limits. No entity is expanded and no DTD is fetched."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from data_adapters import InputError
from data_adapters._shared.files import limits
from data_adapters._shared.text import open_text

_BLOCK = 2**16
# The parser holds an unfinished tag in memory, and may scan it again for each block.
_MAX_TAG_CHARACTERS = 2**23


@dataclass(slots=True)
class Element:
    """An element without its children. The tag has no namespace, and the text is what precedes the closing tag."""

    tag: str
    attributes: dict[str, str]
    parent: "Element | None"
    text: str = ""


class _Collector:
    """Receives the parser's events, and keeps only the open elements and those just closed."""

    def __init__(self, name: str, root: str, remedy: str) -> None:
        self._name, self._root, self._remedy = name, root, remedy
        self._open: list[Element] = []
        self._text: list[str] = []
        self.closed: list[Element] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition("}")[2]
        if not self._open and tag != self._root:
            raise InputError(f"{self._name} is XML that starts with <{tag}>, not <{self._root}>. {self._remedy}")
        if len(self._open) >= limits.MAX_XML_DEPTH:
            raise InputError(
                f"{self._name} nests XML deeper than the limit of {limits.MAX_XML_DEPTH} levels. {self._remedy}"
            )
        self._open.append(Element(tag, attributes, self._open[-1] if self._open else None))
        self._text.clear()

    def data(self, text: str) -> None:
        self._text.append(text)

    def end(self, _tag: str) -> None:
        element = self._open.pop()
        element.text = "".join(self._text).strip()
        self._text.clear()
        self.closed.append(element)


def iter_elements(source: Path | bytes, name: str, *, root: str, remedy: str) -> Iterator[Element]:
    """Yield the elements of a document as they close, so children come before their parent and `root` is last."""
    with open_text(source, name, limit=limits.MAX_XML_BYTES) as stream:
        blocks = list(iter(lambda: stream.read(_BLOCK), "")) or [""]
    blocks[0] = blocks[0].lstrip()
    collector = _Collector(name, root, remedy)
    parser = DefusedXMLParser(target=collector)
    # A default attribute is copied into every element, so it multiplies text as an entity does.
    parser.parser.AttlistDeclHandler = _refuse_declaration
    unclosed = 0
    try:
        for block in blocks:
            parser.feed(block)
            unclosed = 0 if collector.closed else unclosed + len(block)
            if unclosed > _MAX_TAG_CHARACTERS:
                raise InputError(f"{name} has a tag beyond the limit of {_MAX_TAG_CHARACTERS:,} characters. {remedy}")
            yield from collector.closed
            collector.closed.clear()
        parser.close()
    except DefusedXmlException as error:
        raise InputError(f"{name} declares XML entities or attributes, which are never expanded. {remedy}") from error
    except ParseError as error:
        raise InputError(f"{name} is truncated or is not XML ({error}). {remedy}") from error
    yield from collector.closed


def _refuse_declaration(*_declaration: object) -> NoReturn:
    raise DefusedXmlException
