"""From bytes to cells, and from cells to exact numbers and names."""
