"""The errors that a user can mend."""

import re


def without_password(text: str) -> str:
    """Hide the user and the password of an address, alone or in a sentence, which no message or report may show."""
    return re.sub(r"(?<=://)(\S*|[^/]*)@|\A(?!\w+://)\S*@", "***@", text)


class InputError(ValueError):
    """The input cannot be used as it is. The message names the cause and the remedy."""


class DownloadError(InputError):
    """A service could not be reached, or did not send the data. The message gives the address to fetch by hand."""

    def __str__(self) -> str:
        return without_password(super().__str__())
