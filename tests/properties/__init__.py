"""Properties that every policy must have, on random small models."""
