"""The embedded Kafka and Redis, and the supervisor that runs them beside gaitid's own processes."""
