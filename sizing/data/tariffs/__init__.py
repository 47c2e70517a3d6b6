"""Tariff files, as the keys of a study and in words."""
