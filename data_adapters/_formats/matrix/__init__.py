"""Large tables of numbers, to expression matrices."""
