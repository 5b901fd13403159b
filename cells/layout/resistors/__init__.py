"""Arrays of resistors."""
