# The host names are those of compose.yaml.
global:
  # An alarm reaches Alertmanager after at most the sum of these two.
  scrape_interval: 2s
  scrape_timeout: 2s
  evaluation_interval: 1s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: streammon
    authorization:
      credentials_file: /run/secrets/token
    static_configs:
      - targets: ["streammon:9580"]
