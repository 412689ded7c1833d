"""Logging runs to MLflow, downloading them again, and preparing its UI.

No other package imports MLflow. Here, ``store``, ``tags``, ``contents``, ``summary``,
``background`` and ``download`` can be imported without loading it, which takes seconds.
"""
