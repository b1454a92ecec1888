"""Stages as Dagster assets."""

import warnings

# Backfill policies are what makes a range one run, and Dagster's version is bounded.
warnings.filterwarnings("ignore", message=r".*`backfill_policy`.* is currently in beta")
