"""What a job can ask for."""
