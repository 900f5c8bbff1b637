"""Phase slip rates as published by Ramon et al., and a detector of true phase jumps."""
