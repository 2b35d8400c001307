"""Evaluating any score in one set of patients: a scorer gives risks, and `measure` makes their record."""
