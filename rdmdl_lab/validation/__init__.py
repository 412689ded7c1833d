"""Comparing a cause or a conditional with the truth, on sources for which it is known."""

from .estimates import Estimate, Validation, validate

__all__ = ["Estimate", "Validation", "validate"]
