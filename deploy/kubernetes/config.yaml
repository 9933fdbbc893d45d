# The options that the backfill, the workers and the vault's feed share. See docs/deployment.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: cardgraph
data:
  CARDGRAPH_BROKERS: kafka:9092
  CARDGRAPH_PREFIX: cards
