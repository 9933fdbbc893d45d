# For promtool. Each case lists every alert that fires, so it also shows that the others keep quiet.
rule_files: [../../deploy/prometheus/alerts.yaml]
evaluation_interval: 1m

tests:
  - name: a busy service, with a short rebalance and one restart
    interval: 1m
    input_series:
      - { series: 'up{job="cardgraph", instance="a"}', values: 1x10 0 0 1x30 }
      - { series: 'up{job="other", instance="z"}', values: 0x40 }
      - { series: 'cardgraph_ready{job="cardgraph", instance="a"}', values: 1x12 0 0 1x30 }
      - { series: 'cardgraph_process_start_time_seconds{job="cardgraph", instance="a"}', values: 1x12 780x30 }
      - { series: 'cardgraph_lag_offsets{job="cardgraph", instance="a"}', values: 50000x40 }
      - { series: 'cardgraph_events_total{job="cardgraph", instance="a"}', values: 0+600000x12 0+600000x30 }
      - { series: 'cardgraph_rejected_total{job="cardgraph", instance="a"}', values: 7x12 0x30 }
    promql_expr_test:
      - { expr: &firing 'count by (alertname, instance) (ALERTS{alertstate="firing"})', eval_time: 14m }
      - { expr: *firing, eval_time: 30m }

  - name: one worker goes, and then the other
    interval: 1m
    input_series:
      - { series: 'up{job="cardgraph", instance="a"}', values: 0x20 }
      - { series: 'up{job="cardgraph", instance="b"}', values: 1x9 0x10 }
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples: [{ labels: '{alertname="CardgraphWorkerDown", instance="a"}', value: 1 }]
      - expr: *firing
        eval_time: 16m
        exp_samples: [{ labels: '{alertname="CardgraphDown"}', value: 1 }]

  - name: a worker finds its changelog damaged, and exits
    interval: 1m
    input_series:
      - { series: 'up{job="cardgraph", instance="a"}', values: 1x20 }
      - { series: 'cardgraph_changelog_damaged{job="cardgraph", instance="a"}', values: 0x5 1 stale }
    promql_expr_test:
      - { expr: *firing, eval_time: 3m }
      - expr: *firing
        eval_time: 15m
        exp_samples: [{ labels: '{alertname="CardgraphChangelogDamaged"}', value: 1 }]

  - name: no worker is discovered
    interval: 1m
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples: [{ labels: '{alertname="CardgraphDown"}', value: 1 }]

  - name: a worker restarts again and again
    interval: 1m
    input_series:
      - { series: 'up{job="cardgraph", instance="a"}', values: 1x20 }
      - { series: 'cardgraph_process_start_time_seconds{job="cardgraph", instance="a"}', values: 1x4 2x4 3x4 4x4 }
    promql_expr_test:
      - expr: *firing
        eval_time: 16m
        exp_samples: [{ labels: '{alertname="CardgraphWorkerRestarting", instance="a"}', value: 1 }]

  - name: a worker fails at each attempt, as on a full disk
    interval: 1m
    input_series:
      - { series: 'up{job="cardgraph", instance="a"}', values: 1x7 }
      - { series: 'cardgraph_ready{job="cardgraph", instance="a"}', values: 0x7 }
      - { series: 'cardgraph_state{job="cardgraph", instance="a", state="restoring"}', values: 0 1 0 1 0 1 0 1 }
      - { series: 'cardgraph_restore_done_offsets{job="cardgraph", instance="a"}', values: 0 5 0 5 0 5 0 5 }
    promql_expr_test:
      - expr: *firing
        eval_time: 7m
        exp_samples: [{ labels: '{alertname="CardgraphNotProcessing", instance="a"}', value: 1 }]

  - name: a long restore, for which another worker waits, and which then sticks
    interval: 1m
    input_series:
      - { series: 'up{job="cardgraph", instance="a"}', values: 1x60 }
      - { series: 'cardgraph_ready{job="cardgraph", instance="a"}', values: 0x60 }
      - { series: 'cardgraph_ready{job="cardgraph", instance="b"}', values: 0x40 1x20 }
      - { series: 'cardgraph_state{job="cardgraph", instance="a", state="restoring"}', values: 1x60 }
      - { series: 'cardgraph_restore_done_offsets{job="cardgraph", instance="a"}', values: 0+100x40 4000x20 }
    promql_expr_test:
      - { expr: *firing, eval_time: 20m }
      - expr: *firing
        eval_time: 35m
        exp_samples: [{ labels: '{alertname="CardgraphRestoreSlow", instance="a"}', value: 1 }]
      - expr: *firing
        eval_time: 55m
        exp_samples:
          - { labels: '{alertname="CardgraphRestoreSlow", instance="a"}', value: 1 }
          - { labels: '{alertname="CardgraphNotProcessing", instance="a"}', value: 1 }

  - name: a long warm-up, which then sticks
    interval: 1m
    input_series:
      - { series: 'up{job="cardgraph", instance="a"}', values: 1x40 }
      - { series: 'cardgraph_ready{job="cardgraph", instance="a"}', values: 0x40 }
      - { series: 'cardgraph_state{job="cardgraph", instance="a", state="warming"}', values: 1x40 }
      - { series: 'cardgraph_standby_lag_offsets{job="cardgraph", instance="a"}', values: 9000-100x20 7000x20 }
    promql_expr_test:
      - { expr: *firing, eval_time: 20m }
      - expr: *firing
        eval_time: 35m
        exp_samples: [{ labels: '{alertname="CardgraphNotProcessing", instance="a"}', value: 1 }]

  - name: input outruns the service
    interval: 1m
    input_series:
      - { series: 'up{job="cardgraph", instance="a"}', values: 1x30 }
      - { series: 'cardgraph_lag_offsets{job="cardgraph", instance="a"}', values: 0+60000x30 }
      - { series: 'cardgraph_events_total{job="cardgraph", instance="a"}', values: 0+60000x30 }
    promql_expr_test:
      - { expr: *firing, eval_time: 15m }
      - expr: *firing
        eval_time: 25m
        exp_samples: [{ labels: '{alertname="CardgraphFallingBehind"}', value: 1 }]

  - name: an account grows large
    interval: 1m
    input_series:
      - { series: 'up{job="cardgraph", instance="a"}', values: 1x10 }
      - { series: 'cardgraph_large_accounts{job="cardgraph", instance="a"}', values: 0x4 1x5 }
    promql_expr_test:
      - { expr: *firing, eval_time: 3m }
      - expr: *firing
        eval_time: 6m
        exp_samples: [{ labels: '{alertname="CardgraphLargeAccount"}', value: 1 }]

  - name: a single dead letter
    interval: 1m
    input_series:
      - { series: 'up{job="cardgraph", instance="a"}', values: 1x30 }
      - { series: 'cardgraph_rejected_total{job="cardgraph", instance="a"}', values: 0x4 1x25 }
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples: [{ labels: '{alertname="CardgraphDeadLetters"}', value: 1 }]
      - { expr: *firing, eval_time: 25m }

  - name: a feed sets a record aside, then sticks on a lock, and then loses its database
    interval: 1m
    input_series:
      - { series: 'up{job="cardgraph", instance="a"}', values: 1x70 }
      - { series: 'up{job="vault-cardgraph", instance="v"}', values: 1x70 }
      - { series: 'cardgraph_vault_ready{job="vault-cardgraph", instance="v"}', values: 1x55 0x15 }
      - { series: 'cardgraph_vault_lag_offsets{job="vault-cardgraph", instance="v"}', values: 500x70 }
      - { series: 'cardgraph_vault_records_total{job="vault-cardgraph", instance="v"}', values: 0+6000x30 180000x40 }
      - { series: 'cardgraph_vault_rejected_total{job="vault-cardgraph", instance="v"}', values: 0x4 1x65 }
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples: [{ labels: '{alertname="CardgraphVaultRejectedRecords"}', value: 1 }]
      - { expr: *firing, eval_time: 30m }
      - expr: *firing
        eval_time: 53m
        exp_samples: [{ labels: '{alertname="CardgraphVaultFallingBehind"}', value: 1 }]
      - expr: *firing
        eval_time: 63m
        exp_samples:
          - { labels: '{alertname="CardgraphVaultFallingBehind"}', value: 1 }
          - { labels: '{alertname="CardgraphVaultNotLoading"}', value: 1 }
