"""Getting files from publishers and reading them."""
