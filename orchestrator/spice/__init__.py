"""Renders a bench, runs it in ngspice in a supervised worker, and returns arrays."""
