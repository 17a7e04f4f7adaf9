"""What follows from a converged ground state."""
