# For the Prometheus of docker-compose.yml.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: gaitid
    static_configs:
      - targets: ["server:8420"]

  # The service's name resolves to every worker, however many there are.
  - job_name: gaitid-worker
    dns_sd_configs:
      - {names: [worker], type: A, port: 8422, refresh_interval: 15s}
