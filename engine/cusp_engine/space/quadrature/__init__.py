"""Adaptive quadrature on the cells of a mesh."""
