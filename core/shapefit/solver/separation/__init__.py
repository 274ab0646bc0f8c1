"""Finds the violated constraints among all n² pairs, and keeps the working set."""
