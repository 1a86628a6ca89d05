"""The Prefect flows, the command line and the built-in studies."""
