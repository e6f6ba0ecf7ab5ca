# Prometheus alert rules for leakscope serve. They expect a scrape job named leakscope.
groups:
  - name: leakscope-health
    rules:
      - alert: LeakscopeDown
        expr: up{job="leakscope"} == 0 or absent(up{job="leakscope"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus cannot scrape leakscope"
          description: "If it has stopped, no routes are being monitored. Read its log: journalctl -u leakscope."

      - alert: LeakscopeNotReady
        expr: leakscope_ready == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "leakscope is running, but cannot validate or store routes"
          description: "For the reason, open /readyz on {{ $labels.instance }}."

      - alert: LeakscopeStoreDown
        expr: leakscope_store_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "leakscope cannot write to ClickHouse"
          description: "Rows wait on disk in the spool. When that is full, leakscope stops reading routes. Check ClickHouse and its free disk space."

      - alert: LeakscopeSpoolLarge
        expr: leakscope_spool_bytes > 768 * 1024 * 1024
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanize1024 }}B of rows are waiting to be written to ClickHouse"
          description: "leakscope stops reading routes when the spool reaches clickhouse.spool_mib, by default 1 GiB. Restore ClickHouse, or raise that limit."

      - alert: LeakscopeReloadFailed
        expr: leakscope_config_reload_failed == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "leakscope could not reload its configuration"
          description: "It is still running with the old settings. To see the error, run: leakscope config check."

      - alert: LeakscopeMessagesWaiting
        expr: leakscope_outbox_waiting > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Alerts or reports cannot be delivered to {{ $labels.destination }}"
          description: "They are kept and will be tried again. To see the last error, run: leakscope status."

      - alert: LeakscopeMessagesLost
        # The second part is for a message that was given up before the first scrape.
        expr: |
          increase(leakscope_outbox_failed_total[1h]) > 0
            or leakscope_outbox_failed_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600
        labels: {severity: critical}
        annotations:
          summary: "leakscope gave up on messages to {{ $labels.destination }}"
          description: "An alert or a report was never delivered. leakscope's log gives the cause and the file that holds the message."

      - alert: LeakscopeProblem
        # The kinds that are left out have rules of their own.
        expr: leakscope_problem{level!="warning", kind!~"not_ready|store.away|rpki.(unreadable|purged|old|shrank|anchor_vanished)"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "leakscope has the problem {{ $labels.kind }} with {{ $labels.name }}"
          description: "To see the cause and the way out, run: leakscope status."

      - alert: LeakscopeWarning
        # Any port scan would raise bmp.refused.
        expr: leakscope_problem{level="warning", kind!="bmp.refused"}
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "leakscope warns of {{ $labels.name }} ({{ $labels.kind }})"
          description: "To read the warning, run: leakscope status."

  - name: leakscope-feeds
    rules:
      - alert: LeakscopeRouterLost
        expr: leakscope_router_connected == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The BMP session with {{ $labels.router }} is down"
          description: "Its routes are not being monitored. Check the router's BMP configuration and its path to leakscope."

      - alert: LeakscopeRouterSilent
        expr: time() - leakscope_router_last_message_timestamp_seconds > 3600 and leakscope_router_connected == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.router }} has sent nothing for an hour"
          description: "Its BMP session is up, so its BMP export may have stalled. If it is only idle, have it send BMP statistics reports."

      - alert: LeakscopePeerDown
        expr: leakscope_peer_up == 0 and on (instance, router) leakscope_router_connected == 1
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.router }} has no BGP session with {{ $labels.peer_ip }} (AS{{ $labels.peer_as }})"
          description: "To see the reason that the router gave, run: leakscope query session-resets."

      - alert: LeakscopeDamagedMessages
        # A new router's counter may never be scraped at 0, so the time of the last one counts too.
        expr: |
          increase(leakscope_bmp_damaged_total[15m]) > 0
            or time() - (leakscope_bmp_last_damaged_timestamp_seconds > 0) < 900
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.router }} sends BMP messages that cannot be read"
          description: "The routes in them are missed. leakscope's log says what is wrong with them."

      - alert: LeakscopeRPKIProblem
        expr: leakscope_rpki_problems > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "RPKI data from {{ $labels.source }} cannot be read, is old, or has lost many payloads"
          description: "Verdicts may be wrong or out of date. To see which problem it is, run: leakscope status."

  - name: leakscope-routing
    rules:
      - alert: LeakscopeHighIncident
        # Losing sight of an incident must not resolve its alert.
        expr: leakscope_incidents_open{severity="high"} > 0 or leakscope_incidents_unseen{severity="high"} > 0
        labels: {severity: critical}
        annotations:
          summary: "Open leaks or hijacks of high severity: {{ $value }}"
          description: "The console's list of incidents shows the suspect AS and what to do."

      - alert: LeakscopeManyInvalidRoutes
        expr: |
          sum by (instance, router, check) (rate(leakscope_verdicts_total{check=~"rov|aspa", state="invalid"}[15m]))
            / sum by (instance, router, check) (rate(leakscope_verdicts_total{check=~"rov|aspa"}[15m]) > 0.1) > 0.2
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of new routes at {{ $labels.router }} fail {{ $labels.check }}"
          description: "Likely causes are a large route leak, a wrong role in validation.neighbors, or faulty RPKI data."
