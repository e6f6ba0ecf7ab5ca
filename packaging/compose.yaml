# leakscope serve on a ClickHouse server. Set CLICKHOUSE_PASSWORD and
# CONSOLE_TOKEN, then: docker compose -f packaging/compose.yaml up --build
name: leakscope

services:
  leakscope:
    build: {context: .., dockerfile: packaging/Dockerfile}
    command: [serve]
    environment:
      LEAKSCOPE_CONFIG: /etc/leakscope/leakscope.yaml
      LEAKSCOPE_STORE: http://clickhouse:8123/leakscope
      LEAKSCOPE_CLICKHOUSE_USER: leakscope
      LEAKSCOPE_CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?choose a password for ClickHouse}
      LEAKSCOPE_CONSOLE_TOKEN: ${CONSOLE_TOKEN:?choose a token for the console}
      LEAKSCOPE_SERVE_BMP_LISTEN: 0.0.0.0:11019
      LEAKSCOPE_SERVE_HTTP_LISTEN: 0.0.0.0:11020
    ports:
      # Set BMP_ADDRESS to an address of this machine that the routers can reach.
      - ${BMP_ADDRESS:-127.0.0.1}:11019:11019
      - 127.0.0.1:11020:11020
    volumes:
      - ./leakscope.yaml:/etc/leakscope/leakscope.yaml:ro
      - state:/var/lib/leakscope
    depends_on:
      clickhouse: {condition: service_healthy}
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 3m
    restart: unless-stopped

  clickhouse:
    image: clickhouse/clickhouse-server:26.7
    environment:
      CLICKHOUSE_USER: leakscope
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?choose a password for ClickHouse}
    ports:
      # For Grafana and other SQL clients.
      - 127.0.0.1:8123:8123
    volumes:
      - clickhouse:/var/lib/clickhouse
    ulimits:
      nofile: 262144
    healthcheck:
      test: [CMD, wget, --quiet, --spider, "http://127.0.0.1:8123/ping"]
      interval: 5s
      retries: 24
    restart: unless-stopped

volumes:
  state:
  clickhouse:
