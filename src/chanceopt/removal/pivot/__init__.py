"""The pivot engine, and the compiled simplex method behind it."""
