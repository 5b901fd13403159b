"""Arrays of MiM capacitors."""
