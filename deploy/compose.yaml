# ./make-secrets bed-1 bed-2 && docker compose up --build --detach
x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]

services:
  streammon:
    <<: *service
    build: {context: .., dockerfile: deploy/Dockerfile}
    read_only: true
    cap_drop: [ALL]
    tmpfs: [/tmp]
    stop_grace_period: 20s
    ports: ["127.0.0.1:5580:5580", "127.0.0.1:5581:5581", "127.0.0.1:9580:9580"]
    secrets: [token, monitor-key, mqtt-password]
    volumes:
      - ./streammon.toml:/etc/streammon/streammon.toml:ro
      - ./secrets/clients:/etc/streammon/clients:ro
      - streammon:/var/lib/streammon

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    ports: ["127.0.0.1:1883:1883"]
    secrets: [mqtt-users]
    volumes: ["./mosquitto:/mosquitto/config:ro", "mosquitto:/mosquitto/data"]

  prometheus:
    <<: *service
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    secrets: [token]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.27.0
    command: [--config.file=/etc/alertmanager/alertmanager.yml, --storage.path=/alertmanager, --cluster.listen-address=]
    # Its port is not published, since it would let any account of the host silence alarms.
    volumes: ["./alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro", "alertmanager:/alertmanager"]

  grafana:
    <<: *service
    image: grafana/grafana:11.1.0
    ports: ["127.0.0.1:3000:3000"]
    secrets: [grafana-password]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-password
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

secrets:
  token: {file: secrets/token}
  monitor-key: {file: secrets/monitor.key_secret}
  mqtt-password: {file: secrets/passwords/monitor}
  mqtt-users: {file: secrets/mqtt-users}
  grafana-password: {file: secrets/passwords/grafana}

volumes: {streammon: {}, mosquitto: {}, prometheus: {}, alertmanager: {}, grafana: {}}
