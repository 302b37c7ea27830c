"""Formats that programs write, one to a module."""
