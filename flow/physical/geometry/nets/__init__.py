"""Which shapes conduct to which, and what their nets are called."""
