"""Trying a service with one small request."""

from data_adapters._remote.doctor.probe import Finding, Probe, findings_table
