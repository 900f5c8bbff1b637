"""Whether channels lag each other by more than chance, and how that lag moves over the scalp."""
