"""Observers, which read a block of paths as it runs and keep its figures."""
