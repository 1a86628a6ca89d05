"""The stages of the pipeline as plain functions, and thin Prefect tasks over them."""
