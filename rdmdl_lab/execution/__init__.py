"""One job: its identity, its cache, and scoring its pairs."""
