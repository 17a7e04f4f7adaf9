"""The lowest eigenstates of a Hamiltonian."""
