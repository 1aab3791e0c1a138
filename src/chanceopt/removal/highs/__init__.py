"""Removal on HiGHS, for sparse problems of any size."""
