"""Estimators for one release of marks and a later sample."""
