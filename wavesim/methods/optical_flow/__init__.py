"""A phase map that lasts over a few cycles, and the patterns of its flow."""
