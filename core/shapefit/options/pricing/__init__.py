"""The kernels that price options: Black's formula, and mixtures of lognormals."""
