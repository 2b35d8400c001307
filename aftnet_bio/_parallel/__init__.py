"""Random streams, and where work runs: threads here, or a Dask cluster."""
