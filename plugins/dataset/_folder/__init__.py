"""The parts of ``dataset=folder``."""
