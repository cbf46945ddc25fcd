"""The report and a read-only API, over HTTP."""
