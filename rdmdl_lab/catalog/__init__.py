"""Finding, building and scaffolding plugins."""
