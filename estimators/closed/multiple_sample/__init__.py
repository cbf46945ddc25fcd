"""Estimators for a series of samples from a closed population: the Schnabel census."""
