"""The augmented Lagrangian for fixed values θ, which splits into one small problem a plane."""
