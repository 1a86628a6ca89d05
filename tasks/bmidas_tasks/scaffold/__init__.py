"""Writing a first study for a user's own files."""
