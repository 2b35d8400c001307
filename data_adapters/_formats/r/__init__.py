"""R's .rds and .RData files. They are parsed as data: R is not needed, and no code in them is run."""
