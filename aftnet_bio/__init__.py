"""Survival biomarkers with a network-penalised accelerated-failure-time model."""
