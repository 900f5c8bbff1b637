"""The flow on the flat map of the scalp."""
