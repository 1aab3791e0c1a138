"""How an engine says that it cannot go on."""


class NumericalTrouble(Exception):
    """An engine failed on a program. Another engine, or other units, may succeed."""
