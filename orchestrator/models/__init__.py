"""Terminals, parameters, start values, cards and the Verilog-A build cache."""
