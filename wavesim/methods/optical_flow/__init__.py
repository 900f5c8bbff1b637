"""The waves of lag, with the patterns in the flow of their phase."""
