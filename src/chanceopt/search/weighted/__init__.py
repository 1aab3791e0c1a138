"""Solving a small table with probabilities exactly, by integer programming."""
