"""Estimators for a population that gains and loses animals between samples."""
