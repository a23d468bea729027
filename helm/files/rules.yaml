# `critical` means that a warning may not get through, and should page. `warning` can wait.
# The chart replaces each job's selector with that of its release.
groups:
  - name: saiki
    rules:
      - alert: SaikiDown
        expr: |
          max by (namespace, job) (saiki_worker_ready{job="saiki-worker"}) == 0
          or absent(saiki_worker_ready{job="saiki-worker"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No worker is ready, so warnings are late or do not get through.
          runbook: docs/runbook.md#saikidown

      # By the time of the scrape, so that the interval between scrapes does not count.
      - alert: SaikiTrackerStalled
        expr: |
          min by (namespace, job) (
            timestamp(saiki_tracker_timestamp_seconds{job="saiki-worker"})
            - saiki_tracker_timestamp_seconds{job="saiki-worker"}
          ) > 30
          and max by (namespace, job) (saiki_worker_ready{job="saiki-worker"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The tracker is over 30 s behind, so no warning gets through.
          runbook: docs/runbook.md#saikitrackerstalled

      # The satellites never stop. Once they have been heard, radio and TV cannot stand in for them.
      - alert: SaikiNoFrames
        expr: |
          max by (namespace, job) (saiki_tracker_timestamp_seconds{job="saiki-worker"})
          - (
            max by (namespace, job) (saiki_last_frame_timestamp_seconds{job="saiki-worker", signal="QZSS"}) > 0
            or max by (namespace, job) (saiki_last_frame_timestamp_seconds{job="saiki-worker"})
          ) > 60
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No receiver delivers frames, so no warning gets through.
          runbook: docs/runbook.md#saikinoframes

      - alert: SaikiFleetTooSmall
        expr: |
          max by (namespace, job) (saiki_fleet_suffices{job="saiki-worker", to="publish"}) == 0
          and max by (namespace, job) (saiki_live_receivers{job="saiki-worker"}) > 0
          unless on (namespace, job) ALERTS{job="saiki-worker", alertname="SaikiNoFrames"}
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The fleet cannot reach the level that is published, so no warning gets through.
          runbook: docs/runbook.md#saikifleettoosmall

      - alert: SaikiLagging
        expr: |
          sum by (namespace, job, instance) (saiki_consumer_lag{job="saiki-worker"}) > 100
          > 5 * sum by (namespace, job, instance) (rate(saiki_records_total{job="saiki-worker"}[5m]))
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has over 5 s of input unread, so warnings come late."
          runbook: docs/runbook.md#saikilagging

      - alert: SaikiInternalErrors
        expr: |
          sum by (namespace, job, reason) (
            increase(saiki_rejects_total{job="saiki-worker", reason=~"internal_error|undeliverable"}[15m])
          ) > 0
        labels: {severity: critical}
        annotations:
          summary: Saiki set input aside as {{ $labels.reason }}, so a warning may be lost.
          runbook: docs/runbook.md#saikiinternalerrors

      # The loss is found as a worker starts, before its first scrape, so `increase` would miss it.
      - alert: SaikiLostFrames
        expr: |
          sum by (namespace, job) (
            saiki_lost_records_total{job="saiki-worker"} > 0
            unless saiki_lost_records_total{job="saiki-worker"}
              == saiki_lost_records_total{job="saiki-worker"} offset 15m
          )
        labels: {severity: critical}
        annotations:
          summary: Kafka deleted frames before they were read, so a warning may be lost.
          runbook: docs/runbook.md#saikilostframes

      - alert: SaikiTopicMisconfigured
        expr: max by (namespace, job, topic, setting) (saiki_topic_faults{job="saiki-worker"}) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.topic }} topic is set up wrongly ({{ $labels.setting }})."
          runbook: docs/runbook.md#saikitopicmisconfigured

      # This and the watcher are optional, so each is missed only if it was a target within a day.
      - alert: SaikiServeDown
        expr: |
          count by (namespace, job) (last_over_time(up{job="saiki-serve"}[1d]))
          unless on (namespace, job) sum by (namespace, job, instance) (
            saiki_serve_problems{job="saiki-serve", problem=~"catching_up|broker_lost"}
          ) == 0
          unless on (namespace) ALERTS{job="saiki-worker", alertname="SaikiDown"}
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: No saiki serve is current, so the page and the API tell of no warning.
          runbook: docs/runbook.md#saikiservedown

      - alert: SaikiWatcherDeaf
        expr: |
          count by (namespace, job) (last_over_time(up{job="saiki-watch"}[1d]))
          unless on (namespace, job) saiki_watch_hearing{job="saiki-watch"} == 1
          unless on (namespace) ALERTS{job="saiki-worker", alertname=~"SaikiDown|SaikiTrackerStalled|SaikiNoFrames"}
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: The watcher is down or cannot hear, so it delivers no notice.
          runbook: docs/runbook.md#saikiwatcherdeaf

      - alert: SaikiNotDelivered
        expr: |
          max by (namespace, job, target) (
            min_over_time(saiki_watch_waiting_notices{job="saiki-watch"}[2m]) > 0
            and saiki_watch_waiting_notices{job="saiki-watch"} offset 2m > 0
            or increase(saiki_watch_deliveries_total{job="saiki-watch", outcome=~"refused|stale"}[15m]) > 0
          )
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.target }} has kept notices waiting for two minutes, or lost one."
          runbook: docs/runbook.md#saikinotdelivered

      - alert: SaikiWorkerDown
        expr: up{job="saiki-worker"} == 0 or saiki_worker_ready{job="saiki-worker"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is down or not ready."
          runbook: docs/runbook.md#saikiworkerdown

      - alert: SaikiDrillsRefused
        expr: sum by (namespace, job) (rate(saiki_produce_failures_total{job="saiki-worker", topic="drills"}[3m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Drills cannot be written, so no checkpoint is stored.
          runbook: docs/runbook.md#saikidrillsrefused

      # Against the same time yesterday, because a satellite can be out of view for hours each day.
      - alert: SaikiSatelliteGone
        expr: |
          sum by (namespace, job, satellite) (
            rate(saiki_frames_total{job="saiki-worker", outcome=~"new|copy|idle", satellite!~"none|other"}[10m] offset 1d)
          ) > 0.1
          unless sum by (namespace, job, satellite) (
            rate(saiki_frames_total{job="saiki-worker", outcome=~"new|copy|idle"}[10m])
          ) > 0
          and on (namespace, job) max by (namespace, job) (saiki_live_satellites{job="saiki-worker"}) > 0
        for: 20m
        labels: {severity: warning}
        annotations:
          summary: Nobody hears PRN {{ $labels.satellite }}, which was heard at this time yesterday.
          runbook: docs/runbook.md#saikisatellitegone

      # `saiki serve` names the receiver, but says nothing while the workers restart: its last word
      # then stands. Where it is not scraped the workers' count must do, which a restart resets.
      - alert: SaikiReceiverSilent
        expr: |
          max by (namespace, job, receiver) (
            saiki_receiver_silent_seconds{job="saiki-serve", signal!="EWS"}
            or last_over_time(saiki_receiver_silent_seconds{job="saiki-serve", signal!="EWS"}[15m])
            unless on (namespace, job) saiki_receivers{job="saiki-serve"}
          )
          or sum by (namespace, job) (saiki_troubled_receivers{job="saiki-worker", problem="silent"}) > 0
          unless on (namespace) last_over_time(saiki_receivers{job="saiki-serve"}[15m])
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: '{{ or $labels.receiver "A receiver" }} has gone silent.'
          runbook: docs/runbook.md#saikireceiversilent

      - alert: SaikiFleetShrinking
        expr: |
          max by (namespace, job) (saiki_live_receivers{job="saiki-worker", signal="QZSS"}) > 0
          < 0.75 * quantile_over_time(
            0.5, max by (namespace, job) (saiki_live_receivers{job="saiki-worker", signal="QZSS"})[1d:5m]
          )
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over a quarter of the QZSS receivers have gone silent.
          runbook: docs/runbook.md#saikifleetshrinking

      # A count as well as a share, since an hour may have only one alert.
      - alert: SaikiSlowAlerts
        expr: |
          sum by (namespace, job) (increase(saiki_alert_latency_seconds_count{job="saiki-worker"}[15m]))
          - sum by (namespace, job) (increase(saiki_alert_latency_seconds_bucket{job="saiki-worker", le="1.0"}[15m]))
          > 3
          > 0.1 * sum by (namespace, job) (increase(saiki_alert_latency_seconds_count{job="saiki-worker"}[15m]))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over a tenth of the alerts take more than a second.
          runbook: docs/runbook.md#saikislowalerts

      - alert: SaikiManyRejects
        expr: |
          sum by (namespace, job) (rate(saiki_rejects_total{job="saiki-worker"}[5m]))
          > 0.25 * sum by (namespace, job) (rate(saiki_frames_total{job="saiki-worker", outcome=~"new|copy|idle"}[5m]))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over a fifth of the input is rejected.
          runbook: docs/runbook.md#saikimanyrejects

      - alert: SaikiGatewayRefusing
        expr: |
          sum by (namespace, job) (rate(saiki_gateway_requests_total{job="saiki-serve", status!="200"}[5m]))
          > 0.1 * sum by (namespace, job) (rate(saiki_gateway_requests_total{job="saiki-serve"}[5m]))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The gateway refuses over a tenth of the uploads.
          runbook: docs/runbook.md#saikigatewayrefusing

      # A dispute is remembered for a day, so only a rise is news. Late receivers end one quickly.
      - alert: SaikiDisputes
        expr: |
          max by (namespace, job) (saiki_disputed_messages{job="saiki-worker"}) > 0
          unless max by (namespace, job) (saiki_disputed_messages{job="saiki-worker"})
          <= max by (namespace, job) (max_over_time(saiki_disputed_messages{job="saiki-worker"}[30m] offset 30m))
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: A few receivers report a message that the rest did not hear.
          runbook: docs/runbook.md#saikidisputes

      - alert: SaikiIncompleteTexts
        expr: sum by (namespace, job) (increase(saiki_incomplete_texts_total{job="saiki-worker"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: A text was given up with pages missing.
          runbook: docs/runbook.md#saikiincompletetexts

      # A table's series first appears at 1, which is no increase.
      - alert: SaikiUnknownCodes
        expr: |
          sum by (namespace, job, table) (
            increase(saiki_unknown_codes_total{job="saiki-worker"}[6h]) > 0
            or saiki_unknown_codes_total{job="saiki-worker"} > 0
            unless last_over_time(saiki_unknown_codes_total{job="saiki-worker"}[6h] offset 6h)
          )
        labels: {severity: warning}
        annotations:
          summary: A code is missing from {{ $labels.table }}. The specification may have moved.
          runbook: docs/runbook.md#saikiunknowncodes

      - alert: SaikiClockSkew
        expr: sum by (namespace, job) (saiki_troubled_receivers{job="saiki-worker", problem="clock_skew"}) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: A receiver's clock is over a minute off.
          runbook: docs/runbook.md#saikiclockskew
