"""A good choice of exactly k scenarios to discard, by local search around greedy removal."""
