"""Importing the user's code, and recording which version of it is loaded."""
