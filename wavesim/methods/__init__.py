"""The analyzer. It takes MNE objects or arrays and does not know where they came from."""
