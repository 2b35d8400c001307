"""The drawing code that `pl` and the report share. It reads stored results, and never imports pyplot."""
