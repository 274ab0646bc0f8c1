"""The solver of convex regression, with a folder for each stage. Start at `solve.solve`."""
