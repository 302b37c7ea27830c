"""The public functions: each asks a model for its chain, and returns a result."""
