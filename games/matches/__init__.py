"""Logs of matches between two agents, and what they say about the true win rates.

A *pair* is two agents i < j, and arrays over pairs are in the order of ``numpy.triu_indices``. A
pair's *logit* is log(p / (1 − p)), where p is i's true win rate against j. A *sample* is one game
of win rates, drawn from those that the log leaves possible.
"""
