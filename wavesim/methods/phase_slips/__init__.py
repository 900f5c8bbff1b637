"""Phase slip rates as published by Ramon et al., and true phase jumps."""
