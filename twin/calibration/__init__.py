"""Fitting the twin to measurements."""
