"""Searching and sweeping the free variables."""
