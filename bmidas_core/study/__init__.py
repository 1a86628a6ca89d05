"""The description of a study: all of its keys that can change a number."""
