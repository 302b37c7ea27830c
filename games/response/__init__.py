"""The better-response chain of a game, as an operator whose edges need not be listed."""
