"""Who is where, and telling Kafka and Home Assistant."""
