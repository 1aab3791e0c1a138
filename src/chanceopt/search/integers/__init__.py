"""Searching problems with integer variables."""
