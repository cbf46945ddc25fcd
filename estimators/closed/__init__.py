"""Estimators for a population that is closed while it is sampled."""
