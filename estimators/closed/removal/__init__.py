"""Removal and depletion: abundance from the decline of catches that are held back."""
