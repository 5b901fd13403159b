"""Arrays of transistors."""
