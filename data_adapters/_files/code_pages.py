"""Bytes that are not UTF-8. They are read as Windows-1252, and reported where that cannot be what was meant."""

import codecs
import io
import logging
import re
from collections.abc import Callable
from itertools import filterfalse
from typing import IO, Any, TypeAlias

from data_adapters._errors import InputError

Warn: TypeAlias = Callable[[str], None]

AS_WINDOWS_1252 = "aftnet-windows-1252"
_log = logging.getLogger(__name__)
_REMEDY = 'Save it as UTF-8 (in Excel: "CSV UTF-8") or as a workbook.'
# No code page uses these within a character.
_DELIMITERS = b"\n\r\t, "
_LONGEST_WORD = 2**16
# In the inspected text, each byte that is not UTF-8 stands as U+DC00 plus its value.
_STRAY = r"[\udc80-\udcff]"
_STRAY_RUN = re.compile(rf"(?<![^\x00-\x7f])[^\x00-\x7f\udc80-\udcff]*+{_STRAY}[^\x00-\x7f]*")
_ACCENTED = re.compile("[À-ÖØ-öø-ÿŠšŒœŽžŸ‘’“”„«»¿¡–]{1,2}")
_SIGNS = frozenset("‘’“”„«»¿¡–—…•·†‰€£§©®™°ºª±×÷µ¹²³¼½¾´\xad")
_WORDS_OF_ONE_LETTER = frozenset("àÀáåÅèÈéÉØ")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    stray = error.object[error.start : error.end]
    # Each unassigned byte gets a letter of its own, so that different ids stay different.
    return "".join(bytes([byte]).decode("cp1252", "ignore") or chr(0x100 + byte) for byte in stray), error.end


# GEO records mix UTF-8 and Windows-1252 within one file, so the choice is made for each byte.
codecs.register_error(AS_WINDOWS_1252, _as_windows_1252)


def _as_read(text: str) -> str:
    return text.encode("utf-8", "surrogateescape").decode("utf-8", AS_WINDOWS_1252)


def _is_western(run: re.Match[str]) -> bool:
    """Western text has single signs, and one or two accents among plain letters. Other scripts have longer runs."""
    characters = _as_read(run[0]).replace("\xa0", "")
    before, after = run.string[run.start() - 1 : run.start()], run.string[run.end() : run.end() + 1]
    if characters in _SIGNS:
        return after != "|"
    if before.isalpha() or after.isalpha():
        return not characters or bool(_ACCENTED.fullmatch(characters))
    return not characters or characters in _WORDS_OF_ONE_LETTER


def _example(run: re.Match[str]) -> str:
    before, after = run.string[max(run.start() - 20, 0) : run.start()], run.string[run.start() : run.start() + 20]
    return repr(_as_read(re.split(r"[\t\n\r,;]", before)[-1] + re.split(r"[\t\n\r,;]", after)[0]))


class CodePageWatch(io.RawIOBase):
    """Passes bytes on, and looks at all of them: the only name in another script may be in the last row."""

    def __init__(self, stream: IO[bytes], name: str, warn: Warn | None) -> None:
        self._stream, self._name, self._warn = stream, name, warn or _log.warning
        self._unfinished = b""
        self._has_tabs = self._has_strays = self._is_foreign = False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        buffer[: len(data)] = data
        block = self._unfinished + data
        is_last = not data or len(self._unfinished) > _LONGEST_WORD
        end = len(block) if is_last else max(map(block.rfind, _DELIMITERS)) + 1
        self._unfinished = block[end:]
        self._inspect(block[:end])
        return len(data)

    def _inspect(self, block: bytes) -> None:
        self._has_tabs = self._has_tabs or b"\t" in block
        if b"\x1b" in block and re.search(rb"\x1b\$[@B()]", block):
            raise InputError(f"{self._name} is in ISO-2022, whose characters contain separators. {_REMEDY}")
        if block.isascii() or not (stray := _STRAY_RUN.search(text := block.decode("utf-8", "surrogateescape"))):
            return
        if not self._is_foreign and (foreign := next(filterfalse(_is_western, _STRAY_RUN.finditer(text)), None)):
            self._is_foreign = True
            self._warn(
                f"{self._name} is in a legacy code page and was read as Windows-1252, so text such as "
                f"{_example(foreign)} is garbled. {_REMEDY}"
            )
        elif not self._has_strays:
            _log.info("%s is not UTF-8 and was read as Windows-1252, which gives %s.", self._name, _example(stray))
        self._has_strays = True
        if self._is_foreign and not self._has_tabs and re.search(rf"{_STRAY}\|", text) and re.search(r"[ -~]\|", text):
            raise InputError(
                f"{self._name} is in a legacy code page, where a bar may be a separator or half a character. {_REMEDY}"
            )
