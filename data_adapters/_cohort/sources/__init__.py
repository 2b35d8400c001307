"""From whatever was downloaded to the files that hold expression and clinical data."""
