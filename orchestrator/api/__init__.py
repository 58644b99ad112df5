"""The verbs that Python users, the command line and the service all call."""
