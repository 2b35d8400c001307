"""The one private door: what `aftnet_bio` may use beyond the public names, by topic."""
