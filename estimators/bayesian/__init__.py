"""Posterior distributions of abundance in a closed population."""
