"""Constraint generation around a proximal augmented Lagrangian method."""
