"""Results in an AnnData, and their types. No other code reads or writes `uns`."""
