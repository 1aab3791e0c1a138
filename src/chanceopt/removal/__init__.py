"""The method of Pagnoncelli, Reich and Campi (2012): removing binding scenarios, one at a time."""
