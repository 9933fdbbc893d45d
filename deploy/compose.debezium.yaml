# Adds a bank's database and Debezium to compose.yaml, and has the workers follow its table. See docs/deployment.md.

x-table: &table
  CARDGRAPH_TRANSFERS_TOPIC: bank.public.cards
  CARDGRAPH_BALANCES_TOPIC: bank.public.cards

services:
  bank:
    image: postgres:17-alpine
    restart: unless-stopped
    command: [postgres, -c, wal_level=logical]
    volumes:
      - bank:/var/lib/postgresql/data
      - ./debezium/bank.sql:/docker-entrypoint-initdb.d/bank.sql:ro
    environment:
      POSTGRES_DB: bank
      POSTGRES_PASSWORD: &bank-password ${POSTGRES_PASSWORD:?make one with openssl rand -hex 32}
    healthcheck:
      # Over TCP, which the server does not offer until it has run bank.sql.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, postgres]
      interval: 5s
      start_period: 1m

  debezium:
    build: { context: ., dockerfile: debezium/Dockerfile }
    restart: unless-stopped
    cap_drop: [ALL]
    volumes: [debezium:/var/lib/connect]
    environment:
      BANK_PASSWORD: *bank-password
    depends_on:
      bank: { condition: service_healthy }
      # It makes the table's topic, and lets that keep its records for ever.
      topics: { condition: service_completed_successfully }

  topics: { environment: *table }
  backfill: { environment: *table }
  worker-1: { environment: *table }
  worker-2: { environment: *table }

volumes:
  bank:
  debezium:
