"""Any file as bytes, text and cells, within limits, and the record of what was read."""
