"""Loading users' code: the file that was named, as it is now."""
