"""The settings: their schema, overrides and plugins."""
