"""Tests of the assumptions that the estimators rest on."""
