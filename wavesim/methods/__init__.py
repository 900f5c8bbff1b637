"""The methods. Each is a package, with a line in `wavesim.methods.table`."""
