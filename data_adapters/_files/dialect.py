"""What the user said of how a cohort's tables are written. It holds for one reading."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from data_adapters._errors import InputError
from data_adapters._options import DECIMAL_MARKS, SEPARATORS, check_choice
from data_adapters._spelling import option

_stated: ContextVar[dict[str, str | None]] = ContextVar("dialect")


def stated(name: str) -> str | None:
    """The `separator`, `decimal` or `encoding` that was given, if any."""
    return _stated.get({}).get(name)


@contextmanager
def dialect(separator: str | None, decimal: str | None, encoding: str | None) -> Iterator[None]:
    separator, decimal = SEPARATORS.get(separator or "", separator), DECIMAL_MARKS.get(decimal or "", decimal)
    if separator is not None and (len(separator) != 1 or separator.isalnum() or separator in '"\r\n'):
        raise InputError(f"{option('separator')} must be one sign, or tab, comma, semicolon or space.")
    check_choice(option("decimal"), decimal, (".", ",", *DECIMAL_MARKS))
    try:
        # Wider encodings show themselves, and must not be forced on the cohort's other files.
        is_narrow = b"\t," in "\t,".encode(encoding or "utf-8")
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{option('encoding', encoding)} is not known. Give a name such as cp1251 or gbk.") from error
    token = _stated.set({"separator": separator, "decimal": decimal, "encoding": encoding if is_narrow else None})
    try:
        yield
    finally:
        _stated.reset(token)
