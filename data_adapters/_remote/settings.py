"""Where the services are, and the environment variables that change how they are reached."""

import os
from contextlib import suppress
from urllib.parse import urlsplit

from data_adapters._errors import InputError, without_password

SERVICES = {
    "cbioportal": "https://datahub.assets.cbioportal.org",
    "gdc": "https://api.gdc.cancer.gov",
    "geo": "https://ftp.ncbi.nlm.nih.gov/geo",
    "geo_web": "https://www.ncbi.nlm.nih.gov/geo",
    "kegg": "https://rest.kegg.jp",
    "linkedomics": "https://linkedomics.org/data_download",
    "mygene": "https://mygene.info/v3",
    "xena": "https://tcga.xenahubs.net",
}
_DEFAULT_STALL_SECONDS = 60.0


def base_url(service: str) -> str:
    """Return a service's address without a final slash: ``AFTNET_<SERVICE>_URL`` if set, else the public one."""
    variable = f"AFTNET_{service.upper()}_URL"
    url = os.environ.get(variable, "").strip() or SERVICES[service]
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return url.rstrip("/")
    msg = f"{variable} is {without_password(url)!r}. Set it to an address such as {SERVICES[service]}, or unset it."
    raise InputError(msg)


def is_offline(flag: bool = False) -> bool:
    """Tell whether network use is forbidden, by the caller's flag or by ``AFTNET_OFFLINE``."""
    return flag or os.environ.get("AFTNET_OFFLINE", "").strip().lower() not in ("", "0", "false", "no", "off")


def stall_seconds() -> float:
    """Return how long a connected server may stay silent."""
    text = os.environ.get("AFTNET_TIMEOUT", "").strip()
    with suppress(ValueError):
        seconds = float(text) if text else _DEFAULT_STALL_SECONDS
        if 0 < seconds <= 86_400:
            return seconds
    msg = f"AFTNET_TIMEOUT is {text!r}. Set it to a number of seconds above 0 and up to a day, or unset it."
    raise InputError(msg)
