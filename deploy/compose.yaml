# A rehearsal on one machine: docker compose -f deploy/compose.yaml up --build
# Nothing here asks for a password, so every port is published on loopback only.

x-saiki: &saiki
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  environment:
    SAIKI_BROKER: kafka:19092
  depends_on:
    kafka:
      condition: service_healthy
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 30s

services:
  kafka:
    image: apache/kafka:4.3.1
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 30s
      retries: 8
    restart: unless-stopped

  worker:
    <<: *saiki
    command: [worker, --wait-for-kafka, --replication=1]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/readyz')"]
      interval: 5s
      retries: 24

  serve:
    <<: *saiki
    command: [serve, --wait-for-kafka, --metrics-port=9464]
    ports: ["127.0.0.1:8080:8080"]

  # See its notices with: docker compose -f deploy/compose.yaml logs -f watch
  watch:
    <<: *saiki
    command: [watch, --wait-for-kafka, --drills, --place=高知県, --state=/var/lib/saiki, --metrics-port=9464]
    volumes: ["watch:/var/lib/saiki"]

  # Drills only: the simulator sends a real alert only when it is given --real.
  fleet:
    <<: *saiki
    command:
      - simulate
      - dcr-drill
      - --loop
      - --speed=3
      - --receivers=20
      - --loss=0.2
      - --bit-errors=0.0001
      - --skew=2
      - --forgers=1
    depends_on:
      worker:
        condition: service_healthy

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../helm/files/rules.yaml:/etc/prometheus/rules.yaml:ro
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/saiki.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/saiki.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/saiki.yaml:ro
      - ../helm/files/dashboard.json:/etc/grafana/dashboards/saiki.json:ro
    depends_on: [prometheus]
    restart: unless-stopped

volumes:
  kafka:
  watch:
