"""What a run tells: the terminal, Prefect's logs and artifacts, and notifications."""
