"""Capture-recapture statistics: numbers in, frozen results out."""
