"""Judges a model: uncertainty of its parameters, physics checks and circuit validation."""
