"""Parameters that are found from the data: local Lipschitz bounds, and cross-validated ones."""
