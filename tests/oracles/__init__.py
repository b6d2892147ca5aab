"""Optima of small models, by methods that share no code with Hedgerow."""

from .catalog import Case, cases

__all__ = ["Case", "cases"]
