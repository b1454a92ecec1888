"""Dagster's definitions and instance, the runs, and the command line."""
