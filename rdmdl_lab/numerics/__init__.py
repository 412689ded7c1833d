"""Numerical building blocks for any plugin, built-in or your own.

Unless a function says otherwise, its arrays are one-dimensional, finite and of floats.
"""
