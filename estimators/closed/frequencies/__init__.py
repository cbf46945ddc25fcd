"""Estimators from how often, and how soon, each animal was caught."""
