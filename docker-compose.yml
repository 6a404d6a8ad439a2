# gaitid in containers. docs/operations.md describes it, and says how far it has been run.
#
#   docker compose up --build --detach --scale worker=2
#   docker compose exec server cat /data/token     # to sign in at http://localhost:8420
#
# Every published port is on loopback. Kafka has no login here, so keep it that way.

x-service: &service
  restart: unless-stopped
  logging:
    options: {max-size: 10m, max-file: "3"}

x-gaitid: &gaitid
  <<: *service
  build:
    context: .
    dockerfile: deploy/Dockerfile
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 15s
  environment:
    GAITID_KAFKA: kafka:19092
    GAITID_REDIS: redis://redis:6379/0
    GAITID_REDIS_PASSWORD: ${GAITID_REDIS_PASSWORD:-}
    # These go before the config's password_file and token_file, which no container can see.
    GAITID_KAFKA_PASSWORD: ${GAITID_KAFKA_PASSWORD:-}
    GAITID_MQTT_PASSWORD: ${GAITID_MQTT_PASSWORD:-}
    GAITID_TOKEN: ${GAITID_TOKEN:-}
    GAITID_CONFIG: /etc/gaitid/config.toml
  depends_on:
    kafka: {condition: service_healthy}
    redis: {condition: service_healthy}

services:
  kafka:
    <<: *service
    image: apache/kafka:4.2.0
    ports: ["127.0.0.1:9092:9092"]  # For producers on the host.
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: 1
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_LOG_CLEANER_DEDUPE_BUFFER_SIZE: 4194304
      KAFKA_LOG_FLUSH_INTERVAL_MS: 5000
      KAFKA_LOG_FLUSH_SCHEDULER_INTERVAL_MS: 5000
      KAFKA_HEAP_OPTS: -Xms128m -Xmx512m
    volumes: ["kafka:/var/lib/kafka/data"]
    stop_grace_period: 30s
    healthcheck:
      # Kafka's own tools would start a JVM for every check.
      test: [CMD, bash, -c, "exec 3<>/dev/tcp/127.0.0.1/19092"]
      interval: 5s
      timeout: 5s
      retries: 5
      start_period: 60s

  redis:
    <<: *service
    image: valkey/valkey:9.1-alpine
    # It holds gait templates that the server can rebuild, so it gets no disk and no published port.
    command: [valkey-server, --save, "", --appendonly, "no", --requirepass, "${GAITID_REDIS_PASSWORD:-}"]
    tmpfs: [/data]
    healthcheck:
      test: [CMD-SHELL, "valkey-cli ping | grep -qE 'PONG|NOAUTH'"]
      interval: 5s
      timeout: 3s
      retries: 5

  server:
    <<: *gaitid
    command: [serve, --host, 0.0.0.0, --port, "8420", --no-link]
    ports: ["127.0.0.1:8420:8420"]
    volumes:
      - gaitid:/data
      - ${GAITID_CONFIG:-./deploy/config.example.toml}:/etc/gaitid/config.toml:ro
    healthcheck:
      test: [CMD, python, /usr/local/bin/healthcheck.py, "8420"]
      interval: 15s
      timeout: 10s
      retries: 4
      start_period: 60s

  worker:
    <<: *gaitid
    command: [worker, --metrics-host, 0.0.0.0, --metrics-port, "8422"]
    volumes:
      - worker-cache:/data/cache  # Compiled code, which would take half a minute at every start.
      - ${GAITID_CONFIG:-./deploy/config.example.toml}:/etc/gaitid/config.toml:ro
    healthcheck:
      test: [CMD, python, /usr/local/bin/healthcheck.py, "8422"]
      interval: 15s
      timeout: 10s
      retries: 4
      start_period: 60s

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus/compose.yml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]
      interval: 15s
      timeout: 5s
      retries: 4

  grafana:
    <<: *service
    image: grafana/grafana:12.1.0
    profiles: [grafana]
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on: [prometheus]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]
      interval: 15s
      timeout: 5s
      retries: 4

volumes:
  gaitid:
  grafana:
  kafka:
  prometheus:
  worker-cache:
