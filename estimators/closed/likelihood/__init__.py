"""Likelihood models of a closed population."""
