"""Logging runs to MLflow, downloading them again, and preparing its UI.

When a job ends, ``api/sweep_logger.py`` puts its folder on a ``background.LogQueue``. That hands it
to a separate process, where ``tracker.Tracker.log_run`` logs what ``contents`` lists.

No other package imports MLflow. Here, ``store``, ``tags``, ``contents``, ``summary``,
``background`` and ``download`` can be imported without loading it, which takes seconds.
"""
