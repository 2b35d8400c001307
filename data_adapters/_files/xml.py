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
    unclosed: list[Element] = []
    text: list[str] = []
    found: list[Element] = []  # only those of the current block are kept

    def refuse(fault: str) -> NoReturn:
        raise InputError(f"{name} {fault}. {remedy}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if "}" in tag:
            tag = tag.rpartition("}")[2]
        if not unclosed and tag != root:
            refuse(f"is XML that starts with <{tag}>, not <{root}>")
        if len(unclosed) >= limits.MAX_XML_DEPTH:
            refuse(f"nests XML deeper than the limit of {limits.MAX_XML_DEPTH} levels")
        unclosed.append(Element(tag, attributes, unclosed[-1] if unclosed else None))
        text.clear()

    def end(_tag: str) -> None:
        element = unclosed.pop()
        element.text = "".join(text)
        text.clear()
        found.append(element)

    parser = DefusedXMLParser(target=object())
    # The events come straight from expat: passing them through ElementTree's Python layer doubles the time.
    expat = parser.parser
    expat.ordered_attributes = False
    expat.StartElementHandler, expat.EndElementHandler = start, end
    expat.CharacterDataHandler = text.append
    # A default attribute is copied into every element, so it multiplies text as an entity does.
    expat.AttlistDeclHandler = lambda *_: refuse("declares XML attributes, which are never expanded")

    with open_text(source, name, limit=limits.MAX_XML_BYTES) as stream:
        blocks = list(iter(lambda: stream.read(_BLOCK), "")) or [""]
    blocks[0] = blocks[0].lstrip()
    pending = 0
    try:
        for block in blocks:
            n_texts = len(text)
            parser.feed(block)
            pending = 0 if found or len(text) != n_texts else pending + len(block)
            if pending > _MAX_TAG_CHARACTERS:
                refuse(f"has a tag beyond the limit of {_MAX_TAG_CHARACTERS:,} characters")
            yield from found
            found.clear()
        parser.close()
    except DefusedXmlException:
        refuse("declares XML entities, which are never expanded")
    except ParseError as error:
        refuse(f"is truncated or is not XML ({error})")
    yield from found
