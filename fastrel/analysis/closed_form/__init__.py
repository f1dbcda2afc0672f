"""Formulas for independent items and for groups of identical units."""
