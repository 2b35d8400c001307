"""The download layer, its cache, and trying a service with one small request."""

from data_adapters._errors import BadRequestError, NotFoundError
from data_adapters._remote.cache import cache_path, digest, locked, staged
from data_adapters._remote.doctor.probe import Finding, Probe
from data_adapters._remote.download import Check, download
from data_adapters._remote.settings import base_url, is_offline
