"""Importing the user's code, and recording which version of it is loaded.

``folders`` and ``functions`` import it. ``loaded`` records each file as Python loads it.
``dependencies`` works out which of those files a plugin uses, and imports them again after an
edit. ``libraries`` and ``notebook`` hash the code that is not in the user's files. From all of
this, ``execution/code_hash.py`` makes the code's part of the cache key.
"""
