"""The errors that a user can mend."""


class InputError(ValueError):
    """The input cannot be used as it is. The message names the cause and the remedy."""


class DownloadError(InputError):
    """A service could not be reached, or did not send the data. The message gives the address to fetch by hand."""
