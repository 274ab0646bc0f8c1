"""The convex program of a surface, and the interior-point method that solves it."""
