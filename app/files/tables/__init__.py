"""Tables as people write them: their rows, their margins and the game or chain within."""
