"""The ways in which a download fails, as far as callers treat them differently."""

from data_adapters._errors import DownloadError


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
