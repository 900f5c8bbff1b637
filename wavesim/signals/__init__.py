"""Signal input: channels, unbroken stretches, events, filters and the map of the scalp."""
