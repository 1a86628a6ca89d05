"""Scores, tests of equal accuracy and calibration."""
