# Prometheus alert rules for leakscope serve. They expect a scrape job named leakscope.
groups:
  - name: leakscope-health
    rules:
      - alert: LeakscopeDown
        expr: up{job="leakscope"} == 0 or absent(up{job="leakscope"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "leakscope does not answer"
          description: "No routes are being watched. Read the service's log."

      - alert: LeakscopeNotReady
        expr: leakscope_ready == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "leakscope cannot judge or keep routes"
          description: "/readyz on {{ $labels.instance }} gives the reason."

      - alert: LeakscopeStoreDown
        expr: leakscope_store_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The store takes no rows"
          description: "Rows wait in the spool, and the feeds stop when it is full. Check ClickHouse and its disk."

      - alert: LeakscopeSpoolLarge
        expr: leakscope_spool_bytes > 768 * 1024 * 1024
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The spool holds {{ $value | humanize1024 }}B"
          description: "The feeds stop at clickhouse.spool_mib, by default 1 GiB. Bring the store back."

      - alert: LeakscopeReloadFailed
        expr: leakscope_config_reload_failed == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The last reload was refused"
          description: "The old settings still hold. Run leakscope config check."

      - alert: LeakscopeMessagesWaiting
        expr: leakscope_outbox_waiting > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.destination }} is not taking messages"
          description: "They are kept and sent again. leakscope status shows the last error."

      - alert: LeakscopeMessagesLost
        expr: increase(leakscope_outbox_failed_total[1h]) > 0
        labels: {severity: critical}
        annotations:
          summary: "Messages to {{ $labels.destination }} were given up"
          description: "Someone has missed an alert or a report. Read the service's log."

  - name: leakscope-feeds
    rules:
      - alert: LeakscopeRouterLost
        expr: leakscope_router_connected == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.router }} is not connected"
          description: "Its routes are not being watched. Check its BMP session."

      - alert: LeakscopeRouterSilent
        expr: time() - leakscope_router_last_message_timestamp_seconds > 3600 and leakscope_router_connected == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.router }} has sent nothing for an hour"
          description: "It is connected, so its BMP export may have stalled."

      - alert: LeakscopePeerDown
        expr: leakscope_peer_up == 0 and on (instance, router) leakscope_router_connected == 1
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.router }} has no session with {{ $labels.peer_ip }} (AS{{ $labels.peer_as }})"
          description: "The view peer_events has the reason that the router gave."

      - alert: LeakscopeDamagedMessages
        expr: increase(leakscope_bmp_damaged_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.router }} sends BMP messages that cannot be read"
          description: "Their routes are missing. The service's log names the fault."

      - alert: LeakscopeRPKIProblem
        expr: leakscope_rpki_problems > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "RPKI data from {{ $labels.source }} is unreadable, old or shrunken"
          description: "Verdicts may be out of date. leakscope status names the problem."

  - name: leakscope-routing
    rules:
      - alert: LeakscopeHighIncident
        expr: leakscope_incidents_open{severity="high"} > 0
        labels: {severity: critical}
        annotations:
          summary: "Open leaks or hijacks of high severity: {{ $value }}"
          description: "The console's list of incidents tells who, and what to do."

      - alert: LeakscopeManyInvalidRoutes
        expr: |
          sum by (instance, router, check) (rate(leakscope_verdicts_total{check=~"rov|aspa", state="invalid"}[15m]))
            / sum by (instance, router, check) (rate(leakscope_verdicts_total{check=~"rov|aspa"}[15m]) > 0.1) > 0.2
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of new routes at {{ $labels.router }} fail {{ $labels.check }}"
          description: "Suspect a large leak, a wrong role for a neighbour, or faulty RPKI data."
