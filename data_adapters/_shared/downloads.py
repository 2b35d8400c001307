"""The download layer and its cache."""

from data_adapters._remote.cache import cache_path, digest, locked, remove_leftovers, staged
from data_adapters._remote.download import Check, download
from data_adapters._remote.failures import BadRequestError, NotFoundError
from data_adapters._remote.settings import base_url, is_offline
