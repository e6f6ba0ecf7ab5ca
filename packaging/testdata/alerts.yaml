# Scenarios for promtool test rules. Each lists every alert that fires at a moment.
rule_files: [../monitoring/prometheus-rules.yaml]

tests:
  - name: a healthy daemon, and faults that pass quickly
    interval: 1m
    input_series:
      - {series: 'up{job="leakscope"}', values: 1x100 0x3 1x20}
      - {series: leakscope_ready, values: 1x95 0x8 1x20}
      - {series: leakscope_store_up, values: 1x100 0x3 1x20}
      - {series: leakscope_spool_bytes, values: 700000000x120}
      - {series: leakscope_config_reload_failed, values: 0x120}
      - {series: leakscope_outbox_waiting, values: 0x90 1x13 0x20}
      # Counters of old trouble, which a restart resets.
      - {series: leakscope_outbox_failed_total, values: 3x90 0x30}
      - {series: leakscope_bmp_damaged_total, values: 3x100 0x20}
      - {series: 'leakscope_router_connected{router="a"}', values: 1x120}
      - {series: 'leakscope_router_last_message_timestamp_seconds{router="a"}', values: 0+60x120}
      - {series: 'leakscope_peer_up{router="a"}', values: 1x90 0x13 1x20}
      - {series: leakscope_bmp_last_damaged_timestamp_seconds, values: 0x120}
      - {series: 'leakscope_problem{kind="bmp.refused", level="warning"}', values: 1x120}
      - {series: leakscope_rpki_problems, values: 0x90 1x13 0x20}
      - {series: 'leakscope_incidents_open{severity="high"}', values: 0x120}
      - {series: 'leakscope_incidents_open{severity="medium"}', values: 9x120}
      - {series: 'leakscope_verdicts_total{router="a", check="rov", state="valid"}', values: 0+900x120}
      - {series: 'leakscope_verdicts_total{router="a", check="rov", state="invalid"}', values: 0+100x120}
      # All are invalid, but they are too few to mean anything.
      - {series: 'leakscope_verdicts_total{router="a", check="aspa", state="invalid"}', values: 0+1x120}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[2h])', eval_time: 2h, exp_samples: []}

  - name: a daemon that is not scraped
    interval: 1m
    input_series:
      - {series: 'up{job="other"}', values: 1x10}
    promql_expr_test:
      - expr: &firing count by (alertname, router) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="LeakscopeDown"}', value: 1}

  - name: a daemon in trouble
    interval: 1m
    input_series:
      - {series: 'up{job="leakscope", instance="one"}', values: 1x30}
      - {series: 'up{job="leakscope", instance="two"}', values: 0x30}
      - {series: leakscope_ready, values: 0x30}
      - {series: leakscope_store_up, values: 0x30}
      - {series: leakscope_spool_bytes, values: 943718400x30}
      - {series: leakscope_config_reload_failed, values: 1x30}
      - {series: leakscope_outbox_waiting, values: 2x30}
      - {series: leakscope_outbox_failed_total, values: 0x10 1x20}
      - {series: leakscope_rpki_problems, values: 1x30}
      - {series: 'leakscope_problem{kind="store.away", level="problem", router="has a rule"}', values: 1x30}
      - {series: 'leakscope_problem{kind="feed.fault", level="problem"}', values: 1x30}
      - {series: 'leakscope_problem{kind="config", level="warning"}', values: 1x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="LeakscopeDown"}', value: 1}
          - {labels: '{alertname="LeakscopeNotReady"}', value: 1}
          - {labels: '{alertname="LeakscopeStoreDown"}', value: 1}
          - {labels: '{alertname="LeakscopeSpoolLarge"}', value: 1}
          - {labels: '{alertname="LeakscopeReloadFailed"}', value: 1}
          - {labels: '{alertname="LeakscopeMessagesWaiting"}', value: 1}
          - {labels: '{alertname="LeakscopeMessagesLost"}', value: 1}
          - {labels: '{alertname="LeakscopeRPKIProblem"}', value: 1}
          - {labels: '{alertname="LeakscopeProblem"}', value: 1}
          - {labels: '{alertname="LeakscopeWarning"}', value: 1}

  - name: trouble from before the first scrape
    interval: 1m
    input_series:
      - {series: 'up{job="leakscope"}', values: 1x70}
      - {series: process_start_time_seconds, values: 0x70}
      - {series: leakscope_outbox_failed_total, values: 1x70}
      - {series: leakscope_bmp_damaged_total, values: 50x70}
      - {series: leakscope_bmp_last_damaged_timestamp_seconds, values: 1x70}
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - {labels: '{alertname="LeakscopeMessagesLost"}', value: 1}
          - {labels: '{alertname="LeakscopeDamagedMessages"}', value: 1}
      - {expr: *firing, eval_time: 65m, exp_samples: []}

  - name: a lost router raises one alert, and none for its peers or its silence
    interval: 1m
    input_series:
      - {series: 'up{job="leakscope"}', values: 1x90}
      - {series: 'leakscope_router_connected{router="lost"}', values: 0x90}
      - {series: 'leakscope_router_last_message_timestamp_seconds{router="lost"}', values: 1x90}
      - {series: 'leakscope_peer_up{router="lost"}', values: 0x90}
      - {series: 'leakscope_router_connected{router="faulty"}', values: 1x90}
      - {series: 'leakscope_router_last_message_timestamp_seconds{router="faulty"}', values: 1x90}
      - {series: 'leakscope_peer_up{router="faulty", peer_ip="192.0.2.1"}', values: 0x90}
      - {series: 'leakscope_peer_up{router="faulty", peer_ip="192.0.2.2"}', values: 1x90}
      - {series: 'leakscope_bmp_damaged_total{router="faulty"}', values: 0x70 1x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 80m
        exp_samples:
          - {labels: '{alertname="LeakscopeRouterLost", router="lost"}', value: 1}
          - {labels: '{alertname="LeakscopeRouterSilent", router="faulty"}', value: 1}
          - {labels: '{alertname="LeakscopePeerDown", router="faulty"}', value: 1}
          - {labels: '{alertname="LeakscopeDamagedMessages", router="faulty"}', value: 1}

  - name: a large leak
    interval: 1m
    input_series:
      - {series: 'leakscope_incidents_open{severity="high"}', values: 2x40}
      - {series: 'leakscope_verdicts_total{router="a", check="aspa", state="valid"}', values: 0+600x40}
      - {series: 'leakscope_verdicts_total{router="a", check="aspa", state="invalid"}', values: 0+400x40}
      - {series: 'leakscope_verdicts_total{router="a", check="rov", state="valid"}', values: 0+1000x40}
      - {series: 'leakscope_verdicts_total{router="a", check="rov", state="invalid"}', values: 0x40}
    alert_rule_test:
      - alertname: LeakscopeHighIncident
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "Open leaks or hijacks of high severity: 2"
              description: "The console's list of incidents shows the suspect AS and what to do."
      - alertname: LeakscopeManyInvalidRoutes
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, router: a, check: aspa}
            exp_annotations:
              summary: "40% of new routes at a fail aspa"
              description: "Likely causes are a large route leak, a wrong role in validation.neighbors, or faulty RPKI data."
