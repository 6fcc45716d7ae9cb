"""The learners that run on Spark."""
