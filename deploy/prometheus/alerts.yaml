# For scrape jobs whose names start with "cardgraph": one job for each prefix, and in it a target for each worker.
groups:
  - name: cardgraph
    rules:
      - alert: CardgraphDown
        expr: max by (job) (up{job=~"cardgraph.*"}) == 0 or absent(up{job=~"cardgraph.*"})
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No worker answers. Read the last line of a worker's log, and check the scrape's bearer token.

      - alert: CardgraphWorkerDown
        expr: up{job=~"cardgraph.*"} == 0 and on (job) max by (job) (up) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} does not answer, while other workers do.'

      - alert: CardgraphWorkerRestarting
        expr: changes(cardgraph_process_start_time_seconds[30m]) >= 3
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} keeps restarting. It may be short of memory.'

      # A failing worker passes through "restoring" at each attempt, so only a restore or a warm-up that moves excuses it.
      - alert: CardgraphNotProcessing
        expr: |
          cardgraph_ready == 0
          unless on (job) (min_over_time(cardgraph_state{state="restoring"}[1m]) == 1
            and on (job, instance) changes(cardgraph_restore_done_offsets[5m]) > 0)
          unless on (job, instance) (min_over_time(cardgraph_state{state="warming"}[1m]) == 1
            and on (job, instance) changes(cardgraph_standby_lag_offsets[5m]) > 0)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} is stalled or cannot start work. Its log gives the cause.'

      # A worker shows this for one scrape and then exits, so the alert is kept up for an hour.
      - alert: CardgraphChangelogDamaged
        expr: max by (job) (max_over_time(cardgraph_changelog_damaged[1h])) == 1
        labels: { severity: critical }
        annotations:
          summary: The changelog has lost records, or is set to. Keep the workers' stores, which may be the only copy of the graph.

      - alert: CardgraphRestoreSlow
        expr: cardgraph_state{state="restoring"} == 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has been restoring for 30 minutes, and all workers wait for it.'

      - alert: CardgraphFallingBehind
        expr: |
          sum by (job) (cardgraph_lag_offsets) > 1000
          and sum by (job) (cardgraph_lag_offsets) > 300 * sum by (job) (rate(cardgraph_events_total[5m]))
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The waiting input is more than five minutes of work.

      # Not cardgraph_dead_letters_total, whose series appear at 1, so that increase() misses a code's first letter.
      - alert: CardgraphDeadLetters
        expr: sum by (job) (increase(cardgraph_rejected_total[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Events were rejected, and are missing from the results. The dead-letter topic gives the causes.

      - alert: CardgraphLargeAccount
        expr: max by (job) (cardgraph_large_accounts) > 0
        labels: { severity: warning }
        annotations:
          summary: An account has 100,000 cards or more, and renaming it would hold up all other events. The log names it.

  # For the Data Vault feed, in scrape jobs whose names start with "vault-cardgraph".
  - name: cardgraph-vault
    rules:
      - alert: CardgraphVaultNotLoading
        expr: max by (job) (up{job=~"vault-cardgraph.*"}) == 0 or max by (job) (cardgraph_vault_ready) == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: No feed answers, or none can reach PostgreSQL and Kafka. Its log gives the cause.

      # A feed that waits for a lock is ready, and loads nothing.
      - alert: CardgraphVaultFallingBehind
        expr: |
          min by (job) (cardgraph_vault_lag_offsets) > 300 * sum by (job) (rate(cardgraph_vault_records_total[5m]))
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The vault lacks more than five minutes of work, or its feed is stuck.

      - alert: CardgraphVaultRejectedRecords
        expr: sum by (job) (increase(cardgraph_vault_rejected_total[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Records were set aside. The table vault_rejected_record gives the causes.
