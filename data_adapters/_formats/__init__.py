"""The formats in which expression data comes, each read into an `Expression`."""
