"""Work and data divided among MPI ranks."""
