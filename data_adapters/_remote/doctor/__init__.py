"""Checks of the installation and of the services, which tell a user what stands in the way of a download."""
