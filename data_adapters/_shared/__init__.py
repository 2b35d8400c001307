"""The one private door: what the other two packages may use beyond the public names, by topic."""
