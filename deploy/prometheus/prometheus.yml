# For a Prometheus beside `gaitid up`, whose one port has the metrics of all its processes.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: gaitid
    static_configs:
      - targets: ["127.0.0.1:8420"]
