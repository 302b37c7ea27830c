"""How results appear: as tables for people, and as JSON, CSV and arrays for programs.

People count sinks from 1, as they do strategies. Indices in Python and in ``.npz`` count from 0.
"""
