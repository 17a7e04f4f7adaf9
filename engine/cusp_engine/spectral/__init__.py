"""Polynomials in one dimension and on the sphere, which atoms and molecules share."""
