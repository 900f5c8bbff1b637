"""Whether a phase lag recurs, which way it goes and how fast."""
