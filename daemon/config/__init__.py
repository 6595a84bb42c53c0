"""The config file, its secrets and the presets that `init` writes."""
