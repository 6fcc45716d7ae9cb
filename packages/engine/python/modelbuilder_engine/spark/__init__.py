"""What needs Spark, and is loaded only for the tasks that do."""
