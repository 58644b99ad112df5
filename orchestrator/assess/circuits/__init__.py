"""A model in a circuit: the benches, their sources, the steady state, and the distance to a measurement."""
