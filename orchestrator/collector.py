"""How often Python looks for reference cycles, in the processes that are spicefit's own."""

# New objects between two looks. At Python's own 700, they take a sixth of the time of imports.
RARE_COLLECTION = 50_000
