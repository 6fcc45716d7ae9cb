"""Fits, scores and saves the classifiers. The table in TypeScript decides which, and with what parameters."""
