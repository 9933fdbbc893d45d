# Adds a token key and TLS to compose.yaml. Run ./make-secrets first. See docs/deployment.md.

x-tls: &tls
  CARDGRAPH_HTTP_TLS_CERT: /run/secrets/tls.crt
  CARDGRAPH_HTTP_TLS_KEY: /run/secrets/tls.key
  # For the health check.
  NODE_EXTRA_CA_CERTS: /run/secrets/tls.crt

x-token-key: &token-key
  CARDGRAPH_TOKEN_KEY_FILE: /run/secrets/token.key

x-ready: &ready
  test: [CMD, node, -e, "fetch('https://127.0.0.1:8080/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]

x-worker-environment: &worker-environment
  <<: [*tls, *token-key]
  CARDGRAPH_HTTP_TLS_CA: /run/secrets/tls.crt

services:
  # This service also runs "publish" and "erase", which take the key.
  topics:
    secrets: [token.key]
    environment: *token-key

  backfill:
    secrets: [token.key]
    environment: *token-key

  worker-1:
    secrets: [token.key, tls.crt, tls.key]
    healthcheck: *ready
    environment:
      <<: *worker-environment
      CARDGRAPH_ADVERTISED_URL: https://worker-1:8080

  worker-2:
    secrets: [token.key, tls.crt, tls.key]
    healthcheck: *ready
    environment:
      <<: *worker-environment
      CARDGRAPH_ADVERTISED_URL: https://worker-2:8080

  vault:
    secrets: [tls.crt, tls.key]
    healthcheck: *ready
    environment: *tls

secrets:
  token.key: { file: ./secrets/token.key }
  tls.crt: { file: ./secrets/tls.crt }
  tls.key: { file: ./secrets/tls.key }
