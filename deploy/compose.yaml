# One machine, for trying it out: Kafka has one replica and no login. See docs/deployment.md.
name: cardgraph

x-cardgraph: &cardgraph
  build: { context: .., dockerfile: deploy/Dockerfile }
  init: true
  read_only: true
  # "verify" writes there.
  tmpfs: [/tmp]
  cap_drop: [ALL]

x-ready: &ready
  test: [CMD, node, -e, "fetch('http://127.0.0.1:8080/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
  interval: 10s
  timeout: 10s
  start_period: 5m

x-worker: &worker
  <<: *cardgraph
  command: [serve]
  restart: unless-stopped
  # A worker takes up to 20 seconds to commit its last epochs.
  stop_grace_period: 30s
  depends_on:
    topics: { condition: service_completed_successfully }
  healthcheck: *ready

x-worker-environment: &worker-environment
  CARDGRAPH_BROKERS: kafka:19092
  CARDGRAPH_HTTP: 0.0.0.0:8080
  CARDGRAPH_HTTP_TOKEN: &http-token ${CARDGRAPH_HTTP_TOKEN:?make one with openssl rand -hex 32}
  # Each worker keeps a copy of the other's partitions, and so takes them over without a restore.
  CARDGRAPH_STANDBY_REPLICAS: '1'

services:
  kafka:
    image: apache/kafka:4.1.0
    restart: unless-stopped
    ports: ['127.0.0.1:9092:9092']
    volumes: [kafka:/var/lib/kafka/data]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INTERNAL://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: 'false'
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, 'kafka:19092', --list]
      interval: 15s
      timeout: 30s
      start_period: 2m

  topics:
    <<: *cardgraph
    command: [topics, create]
    environment:
      CARDGRAPH_BROKERS: kafka:19092
    depends_on:
      kafka: { condition: service_healthy }

  # Runs only when it is named, which must be before the workers first start: docker compose run --rm backfill FILE…
  backfill:
    <<: *cardgraph
    profiles: [backfill]
    entrypoint: [cardgraph, backfill]
    # The first worker goes on from this store.
    volumes: [worker-1:/var/lib/cardgraph]
    environment:
      CARDGRAPH_BROKERS: kafka:19092
    depends_on:
      topics: { condition: service_completed_successfully }

  worker-1:
    <<: *worker
    ports: ['127.0.0.1:8081:8080']
    volumes: [worker-1:/var/lib/cardgraph]
    environment:
      <<: *worker-environment
      CARDGRAPH_ADVERTISED_URL: http://worker-1:8080

  worker-2:
    <<: *worker
    ports: ['127.0.0.1:8082:8080']
    volumes: [worker-2:/var/lib/cardgraph]
    environment:
      <<: *worker-environment
      CARDGRAPH_ADVERTISED_URL: http://worker-2:8080

  postgres:
    image: postgres:17-alpine
    restart: unless-stopped
    # Parallel queries need more shared memory than a container's 64 MB.
    shm_size: 512m
    volumes: [postgres:/var/lib/postgresql/data]
    environment:
      POSTGRES_DB: warehouse
      POSTGRES_PASSWORD: &postgres-password ${POSTGRES_PASSWORD:?make one with openssl rand -hex 32}
    healthcheck:
      # Over TCP, which the server does not offer until its first set-up is done.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, postgres]
      interval: 5s
      start_period: 1m

  vault:
    <<: *cardgraph
    command: [vault]
    restart: unless-stopped
    ports: ['127.0.0.1:8083:8080']
    healthcheck: *ready
    environment:
      CARDGRAPH_BROKERS: kafka:19092
      CARDGRAPH_VAULT_HTTP: 0.0.0.0:8080
      CARDGRAPH_HTTP_TOKEN: *http-token
      CARDGRAPH_POSTGRES: postgres://postgres@postgres:5432/warehouse
      PGPASSWORD: *postgres-password
    depends_on:
      topics: { condition: service_completed_successfully }
      postgres: { condition: service_healthy }

volumes:
  kafka:
  postgres:
  worker-1:
  worker-2:
