"""The inputs of other programs. Only the molecule is read: no method, basis or task."""
