"""Helpers of ``dataset=folder``."""
