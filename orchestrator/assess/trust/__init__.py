"""How far a fit can be trusted: intervals, what the data cannot fix, and what to do about it."""
