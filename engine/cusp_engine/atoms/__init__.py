"""Free atoms, and the radial functions that the 3D calculation takes from them."""
