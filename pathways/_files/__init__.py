"""What the readers of networks and gene sets share: tables and XML."""
