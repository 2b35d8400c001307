"""XML, read within limits."""

from data_adapters._files.xml import iter_elements
