"""Precise arithmetic, refinement, and the bounds that every answer carries."""
