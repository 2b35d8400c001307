"""The versions, the cache, the proxy and the certificates that downloads depend on."""

import os
import platform
from collections.abc import Callable
from importlib import import_module
from importlib.metadata import version
from tempfile import TemporaryFile

import pandas as pd

from data_adapters._errors import InputError, without_password
from data_adapters._remote.cache import cache_dir
from data_adapters._remote.doctor.probe import Finding
from data_adapters._remote.settings import SERVICES, base_url, is_offline, stall_seconds

_LIBRARIES = ["numpy", "scipy", "pandas", "anndata", "numba", "scikit-learn", "networkx", "gseapy", "mygene", "httpx"]
_LIBRARIES += ["h5py", "matplotlib", "pyarrow", "python-calamine", "rdata"]
_MODULES = {"scikit-learn": "sklearn", "python-calamine": "python_calamine"}


def check_setup() -> pd.DataFrame:
    """Check the versions, the download cache, the proxy, the certificates and the settings. Nothing is sent.

    Returns
    -------
    A table as from `check_services`. It shows no password, so it can go into a bug report.

    Examples
    --------
    >>> failed = data_adapters.check_setup().query("status == 'failed'")
    """
    checks = {
        "Versions": _versions,
        "Cache": _cache,
        "Proxy": _proxy,
        "Certificates": _certificates,
        "Settings": _settings,
    }
    return pd.DataFrame([_run(name, check) for name, check in checks.items()])


def _run(name: str, check: Callable[[], str]) -> Finding:
    try:
        return Finding(name, "ok", check())
    except InputError as error:
        cause, _, remedy = str(error).rstrip(".").rpartition(". ")
        return Finding(name, "failed", f"{cause}.", f"{remedy}.")


def _versions() -> str:
    system = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    for name in _LIBRARIES:
        try:
            import_module(_MODULES.get(name, name))
        except Exception as error:  # a broken binary can raise anything
            msg = f"{system} cannot import {name} ({type(error).__name__}: {error}). Install {name} again with pip"
            raise InputError(msg) from error
    return (
        f"aftnet-bio {version('aftnet-bio')}, {system}; {', '.join(f'{name} {version(name)}' for name in _LIBRARIES)}."
    )


def _cache() -> str:
    folder = cache_dir()
    try:
        with TemporaryFile(dir=next(path for path in (folder, *folder.parents) if path.exists())) as trial:
            trial.write(b"x")
        sizes = {
            service.name: sum(file.stat().st_size for file in service.rglob("*") if file.is_file())
            for service in sorted(folder.glob("*"))
            if service.name != "locks"
        }
    except OSError as error:
        msg = (
            f"{folder} cannot be written to ({error.strerror}), so nothing new can be downloaded. "
            "Set AFTNET_CACHE to a folder that you can write to"
        )
        raise InputError(msg) from error
    held = ", ".join(f"{name} ({size / 1e6:,.1f} MB)" for name, size in sizes.items() if size)
    return f"{folder} can be written to, and {f'holds {held}' if held else 'is empty'}."


def _proxy() -> str:
    from data_adapters._remote.proxy import proxy_for

    routes = {service: proxy_for(base_url(service)) for service in SERVICES}
    proxies = sorted({without_password(proxy) for proxy in routes.values() if proxy})
    if not proxies:
        return "None is used."
    direct = ", ".join(service for service, proxy in routes.items() if not proxy)
    return f"Requests go through {' and '.join(proxies)}{f', except those to {direct}' if direct else ''}."


def _certificates() -> str:
    from data_adapters._remote.proxy import certificates

    certificates()
    variable = next((name for name in ("SSL_CERT_FILE", "SSL_CERT_DIR") if os.environ.get(name)), None)
    return f"Those in {variable} ({os.environ[variable]}) are trusted." if variable else "The usual ones are trusted."


def _settings() -> str:
    sentences = [f"A server may stay silent for {stall_seconds():g} s."]
    sentences += ["AFTNET_OFFLINE forbids network use."] * is_offline()
    sentences += [
        f"AFTNET_{service.upper()}_URL is {without_password(base_url(service))}."
        for service, usual in SERVICES.items()
        if base_url(service) != usual
    ]
    return " ".join(sentences)
