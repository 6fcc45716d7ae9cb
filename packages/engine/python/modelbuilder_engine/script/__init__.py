"""Runs a user's preprocessing script and saves the frames that it makes."""
