"""Searching problems with integer variables.

Points between two integer solutions are no solutions, so a family must be found point by point.

1. `choices` rounds the relaxation's family, and solves the margin program by branch and bound at
   several levels of risk. For each choice of integers, any continuous variables get a family too.
2. `local_search` moves the integers by a few steps at a time, judged by the training scenarios.
"""
