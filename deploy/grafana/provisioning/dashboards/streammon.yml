apiVersion: 1
providers:
  - name: streammon
    type: file
    options:
      path: /etc/grafana/dashboards
