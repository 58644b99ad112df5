"""Job files, the fitting flow, the run folder and resume."""
