"""Stored datasets as the engine's input: series under their names in the study, and their publishers' conventions."""
