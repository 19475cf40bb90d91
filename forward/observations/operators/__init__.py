"""From fields to predictions."""
