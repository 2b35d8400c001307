"""The errors that a user can mend. Those of downloads differ as far as callers treat them differently."""

import re


def without_password(address: str) -> str:
    """Hide the user and the password of an address, which messages and bug reports must not show."""
    return re.sub(r"^(\w+://)?.*@", r"\1***@", address, flags=re.DOTALL)


def without_passwords_in(sentence: str) -> str:
    """The same for the addresses within a sentence, whose other words must stay."""
    return re.sub(r"(?<=://)(\S*|[^/]*)@", "***@", sentence)


class InputError(ValueError):
    """The input cannot be used as it is. The message names the cause and the remedy."""


class DownloadError(InputError):
    """A service could not be reached, or did not send the data. The message gives the address to fetch by hand."""

    def __str__(self) -> str:
        return without_passwords_in(super().__str__())


class NotFoundError(DownloadError):
    """The service says that it has no such file."""


class RefusedError(DownloadError):
    """The service denies access. Some file stores answer so for a missing file."""


class BadRequestError(DownloadError):
    """The service does not understand the request. KEGG answers so for some entries that it lacks."""


class WebPageError(DownloadError):
    """The service sent a page for people, such as a CAPTCHA, in place of the data."""


class TransientError(DownloadError):
    """Another attempt may succeed, at the earliest after `wait` seconds."""

    def __init__(self, message: str, wait: float = 0.0) -> None:
        super().__init__(message)
        self.wait = wait
