"""The enriched finite-element space."""
