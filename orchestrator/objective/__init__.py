"""Errors, norms, derivatives and the split: joins data, model and simulator into a problem to search."""
