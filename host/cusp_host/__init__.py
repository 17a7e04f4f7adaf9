"""What a job costs, what a machine offers, and how processes start and end on it."""
