apiVersion: 1
providers:
  - name: gaitid
    type: file
    options:
      path: /etc/grafana/dashboards
