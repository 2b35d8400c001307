"""The errors that a user can mend."""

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
