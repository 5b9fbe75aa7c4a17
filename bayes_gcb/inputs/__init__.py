"""Readers for users' files, units, the shipped tables and scenarios."""
