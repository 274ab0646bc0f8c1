"""Writes responses: JSON with arrays, CSV and npy files, and problem documents."""
