"""XML as a stream of elements, within limits. No entity is expanded and no DTD is fetched."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from data_adapters._errors import InputError
from data_adapters._files import limits
from data_adapters._files.text import open_text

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

    def is_at(self, *tags: str) -> bool:
        """Whether these are the tags of its nearest ancestors, and last its own."""
        return self.tag == tags[-1] and (len(tags) == 1 or bool(self.parent and self.parent.is_at(*tags[:-1])))


def iter_elements(source: Path | bytes, name: str, *, root: str, remedy: str) -> Iterator[Element]:
    """Yield the elements of a document as they close, so children come before their parent and `root` is last."""
    return _Reader(name, root, remedy).read(source)


class _Reader:
    """Receives the parser's events, and keeps only the elements of the current block."""

    def __init__(self, name: str, root: str, remedy: str) -> None:
        self._name, self._root, self._remedy = name, root, remedy
        self._open: list[Element] = []
        self._text: list[str] = []
        self._found: list[Element] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if "}" in tag:
            tag = tag.rpartition("}")[2]
        if not self._open and tag != self._root:
            self._refuse(f"is XML that starts with <{tag}>, not <{self._root}>")
        if len(self._open) >= limits.MAX_XML_DEPTH:
            self._refuse(f"nests XML deeper than the limit of {limits.MAX_XML_DEPTH} levels")
        self._open.append(Element(tag, attributes, self._open[-1] if self._open else None))
        self._text.clear()

    def end(self, _tag: str) -> None:
        element = self._open.pop()
        element.text = "".join(self._text)
        self._text.clear()
        self._found.append(element)

    def _refuse(self, fault: str) -> NoReturn:
        raise InputError(f"{self._name} {fault}. {self._remedy}")

    def _parser(self) -> DefusedXMLParser:
        parser = DefusedXMLParser(target=object())
        # The events come straight from expat: passing them through ElementTree's Python layer doubles the time.
        expat = parser.parser
        expat.ordered_attributes = False
        expat.StartElementHandler, expat.EndElementHandler = self.start, self.end
        expat.CharacterDataHandler = self._text.append
        # A default attribute is copied into every element, so it multiplies text as an entity does.
        expat.AttlistDeclHandler = _refuse_declaration
        return parser

    def read(self, source: Path | bytes) -> Iterator[Element]:
        with open_text(source, self._name, limit=limits.MAX_XML_BYTES) as stream:
            blocks = list(iter(lambda: stream.read(_BLOCK), "")) or [""]
        blocks[0] = blocks[0].lstrip()
        parser, pending = self._parser(), 0
        try:
            for block in blocks:
                n_texts = len(self._text)
                parser.feed(block)
                pending = 0 if self._found or len(self._text) != n_texts else pending + len(block)
                if pending > _MAX_TAG_CHARACTERS:
                    self._refuse(f"has a tag beyond the limit of {_MAX_TAG_CHARACTERS:,} characters")
                yield from self._found
                self._found.clear()
            parser.close()
        except DefusedXmlException:
            self._refuse("declares XML entities or attributes, which are never expanded")
        except ParseError as error:
            self._refuse(f"is truncated or is not XML ({error})")
        yield from self._found


def _refuse_declaration(*_declaration: object) -> NoReturn:
    raise DefusedXmlException
