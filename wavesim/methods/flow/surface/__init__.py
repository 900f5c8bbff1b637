"""Flow, patterns and the Helmholtz–Hodge decomposition on triangle meshes (Slater et al.)."""
