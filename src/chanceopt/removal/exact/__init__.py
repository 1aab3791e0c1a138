"""The best scenarios to discard, by integer programming."""
