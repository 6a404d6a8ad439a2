"""From samples to Kafka: frames, the publisher and its spool."""
