# docker compose up                         a simulated volcano, on http://127.0.0.1:8000
# WATCH="etna spurr" docker compose up      built-in volcanoes; or write deploy/config/bslope.toml
# docker compose --profile monitoring up    with Prometheus (port 9090) and Grafana (port 3000)
name: bslope

services:
  bslope:
    build: .
    command: serve ${WATCH:-}
    # Tokens and webhook secrets.
    env_file:
      - path: .env
        required: false
    environment:
      BSLOPE_DATABASE_URL: postgresql://bslope@postgres/bslope
      # Apart from the address, so that a password needs no escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:-bslope}
      # Inside the container; a BSLOPE_PORT in .env moves only the published port.
      BSLOPE_PORT: "8000"
    ports:
      - 127.0.0.1:${BSLOPE_PORT:-8000}:8000
    volumes:
      # The folder, not the file: an editor that replaces the file would break the reload.
      - ./deploy/config:/etc/bslope:ro
    depends_on:
      postgres:
        condition: service_healthy
    init: true
    stop_grace_period: 30s
    restart: unless-stopped

  postgres:
    image: postgres:16
    environment:
      POSTGRES_USER: bslope
      POSTGRES_DB: bslope
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-bslope}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that sets up a new volume answers on the socket only.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=bslope"]
      interval: 5s
      start_period: 60s
    shm_size: 256mb
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    profiles: [monitoring]
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.2.1
    profiles: [monitoring]
    environment:
      GF_PLUGINS_PREINSTALL_SYNC: yesoreyeram-infinity-datasource@3.6.0
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:-admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/bslope.json
      BSLOPE_READ_TOKEN: ${BSLOPE_READ_TOKEN:-}
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on:
      - prometheus
    restart: unless-stopped

volumes:
  grafana:
  postgres:
  prometheus:
