"""What the analyses return, and the tables and documents that show it."""
