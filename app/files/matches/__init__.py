"""Logs of matches: from a table, JSON Lines, PGN or a data frame to a tally."""
