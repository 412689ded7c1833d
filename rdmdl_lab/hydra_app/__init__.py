"""All use of Hydra: composing configs and launching jobs."""
