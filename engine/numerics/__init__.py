"""Sub-densities of the estimate: its law on the paths that have not yet stopped."""
