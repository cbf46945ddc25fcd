"""The steps of a run as plain functions: ingest, estimate and report."""
