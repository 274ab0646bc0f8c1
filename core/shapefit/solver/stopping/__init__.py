"""When to stop: primal and dual bounds on the optimum, and the KKT residual."""
