"""GEO's file formats: series matrix, family SOFT and platform tables."""
