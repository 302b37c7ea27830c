"""The kinds of game, and what follows from their payoffs alone."""
