# promtool test rules deploy/prometheus/tests/*.yaml
# Each alert has a time at which it fires, and a near miss at which it must not.
rule_files: [../rules.yaml]
evaluation_interval: 1m

tests:
  - name: one worker fails at 5m, and the other at 20m
    interval: 1m
    input_series:
      - {series: 'up{job="saiki-worker", instance="a"}', values: 1x4 0x30}
      - {series: 'up{job="saiki-worker", instance="b"}', values: 1x35}
      - {series: 'saiki_worker_ready{job="saiki-worker", instance="a"}', values: 1x4 stale}
      - {series: 'saiki_worker_ready{job="saiki-worker", instance="b"}', values: 1x19 0x15}
      - {series: 'saiki_tracker_timestamp_seconds{job="saiki-worker", instance="b"}', values: 0+60x19 1140x15}
    alert_rule_test:
      - {alertname: SaikiWorkerDown, eval_time: 9m}
      - alertname: SaikiWorkerDown
        eval_time: 10m
        exp_alerts:
          - &worker_down
            exp_labels: {severity: warning, job: saiki-worker, instance: a}
            exp_annotations:
              summary: a is down or not ready.
              runbook: docs/runbook.md#saikiworkerdown
      - alertname: SaikiWorkerDown
        eval_time: 25m
        exp_alerts:
          - *worker_down
          - exp_labels: {severity: warning, job: saiki-worker, instance: b}
            exp_annotations:
              summary: b is down or not ready.
              runbook: docs/runbook.md#saikiworkerdown
      - {alertname: SaikiDown, eval_time: 20m}
      - alertname: SaikiDown
        eval_time: 21m
        exp_alerts: &down
          - exp_labels: &page {severity: critical, job: saiki-worker}
            exp_annotations:
              summary: No worker is ready, so warnings are late or do not get through.
              runbook: docs/runbook.md#saikidown
      # One outage pages once.
      - {alertname: SaikiTrackerStalled, eval_time: 30m}

  - name: the workers vanish from service discovery, and another deployment is no substitute
    interval: 1m
    input_series:
      - {series: 'saiki_worker_ready{job="saiki-worker", instance="a"}', values: 1x4 stale}
      - {series: 'saiki_worker_ready{job="rehearsal", instance="b"}', values: 1x10}
    alert_rule_test:
      - {alertname: SaikiDown, eval_time: 4m}
      - {alertname: SaikiDown, eval_time: 6m, exp_alerts: *down}

  - name: the tracker moves at 5m, and stalls at 10m
    interval: 1m
    input_series:
      - {series: 'saiki_worker_ready{job="saiki-worker", instance="a"}', values: 1x15}
      - {series: 'saiki_tracker_timestamp_seconds{job="saiki-worker", instance="a"}', values: 0+60x4 240x10}
      - {series: 'saiki_tracker_timestamp_seconds{job="saiki-worker", instance="b"}', values: 0x5 360+60x4 600x5}
    alert_rule_test:
      - {alertname: SaikiTrackerStalled, eval_time: 6m}
      - {alertname: SaikiTrackerStalled, eval_time: 10m}
      - alertname: SaikiTrackerStalled
        eval_time: 12m
        exp_alerts:
          - exp_labels: *page
            exp_annotations:
              summary: The tracker is over 30 s behind, so no warning gets through.
              runbook: docs/runbook.md#saikitrackerstalled

  - name: of three receivers one goes at 60m and all at 80m, while TV is still heard
    interval: 1m
    input_series:
      - &ticking {series: 'saiki_tracker_timestamp_seconds{job="saiki-worker"}', values: 0+60x100}
      - {series: 'saiki_last_frame_timestamp_seconds{job="saiki-worker", signal="QZSS"}', values: 0+60x80 4800x20}
      - &television {series: 'saiki_last_frame_timestamp_seconds{job="saiki-worker", signal="ISDBT"}', values: 0+60x100}
      - {series: 'saiki_last_frame_timestamp_seconds{job="saiki-worker", signal="EWS"}', values: 0x100}
      - {series: 'saiki_live_receivers{job="saiki-worker", signal="QZSS"}', values: 3x59 2x20 0x20}
    alert_rule_test:
      - {alertname: SaikiFleetShrinking, eval_time: 69m}
      - alertname: SaikiFleetShrinking
        eval_time: 70m
        exp_alerts:
          - exp_labels: &warning {severity: warning, job: saiki-worker}
            exp_annotations:
              summary: Over a quarter of the QZSS receivers have gone silent.
              runbook: docs/runbook.md#saikifleetshrinking
      - {alertname: SaikiNoFrames, eval_time: 81m}
      - alertname: SaikiNoFrames
        eval_time: 83m
        exp_alerts: &no_frames
          - exp_labels: *page
            exp_annotations:
              summary: No receiver delivers frames, so no warning gets through.
              runbook: docs/runbook.md#saikinoframes

  - name: a fleet that has no satellite receiver
    interval: 1m
    input_series:
      - *ticking
      - *television
      - &never {series: 'saiki_last_frame_timestamp_seconds{job="saiki-worker", signal="QZSS"}', values: 0x10}
    alert_rule_test:
      - {alertname: SaikiNoFrames, eval_time: 10m}

  - name: nothing was ever heard
    interval: 1m
    input_series: [*ticking, *never]
    alert_rule_test:
      - {alertname: SaikiNoFrames, eval_time: 10m, exp_alerts: *no_frames}

  - name: a guest doubles a fleet of ten for a while, and then one of the ten goes
    interval: 1m
    input_series:
      - {series: 'saiki_live_receivers{job="saiki-worker", signal="QZSS"}', values: 10x30 20x10 9x30}
    alert_rule_test:
      - {alertname: SaikiFleetShrinking, eval_time: 65m}

  - name: a is a tenth of a second behind, b is idle, and c falls 10 s behind at 10m
    interval: 1m
    input_series:
      - {series: 'saiki_records_total{job="saiki-worker", instance="a"}', values: 0+1200000x15}
      - {series: 'saiki_consumer_lag{job="saiki-worker", instance="a"}', values: 2000x15}
      - {series: 'saiki_records_total{job="saiki-worker", instance="b"}', values: 0x15}
      - {series: 'saiki_consumer_lag{job="saiki-worker", instance="b"}', values: 2x15}
      - {series: 'saiki_records_total{job="saiki-worker", instance="c"}', values: 0+6000x15}
      - {series: 'saiki_consumer_lag{job="saiki-worker", instance="c"}', values: 0x9 1000x5}
    alert_rule_test:
      - {alertname: SaikiLagging, eval_time: 12m}
      - alertname: SaikiLagging
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical, job: saiki-worker, instance: c}
            exp_annotations:
              summary: c has over 5 s of input unread, so warnings come late.
              runbook: docs/runbook.md#saikilagging

  - name: a tenth of the frames are damaged, then half from 30m; one fault of ours at 25m
    interval: 1m
    input_series:
      - {series: 'saiki_frames_total{job="saiki-worker", outcome="copy"}', values: 0+900x60}
      - {series: 'saiki_rejects_total{job="saiki-worker", reason="bad_crc"}', values: 0+100x30 3900+900x30}
      - {series: 'saiki_rejects_total{job="saiki-worker", reason="internal_error"}', values: 0x24 1x35}
    alert_rule_test:
      - {alertname: SaikiManyRejects, eval_time: 30m}
      - alertname: SaikiManyRejects
        eval_time: 50m
        exp_alerts:
          - exp_labels: *warning
            exp_annotations:
              summary: Over a fifth of the input is rejected.
              runbook: docs/runbook.md#saikimanyrejects
      - {alertname: SaikiInternalErrors, eval_time: 24m}
      - alertname: SaikiInternalErrors
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, job: saiki-worker, reason: internal_error}
            exp_annotations:
              summary: Saiki set input aside as internal_error, so a warning may be lost.
              runbook: docs/runbook.md#saikiinternalerrors

  - name: a worker starts at 5m and finds frames deleted, and a topic is wrong from 10m to 20m
    interval: 1m
    input_series:
      - {series: 'saiki_lost_records_total{job="saiki-worker", instance="a"}', values: 0x30}
      - {series: 'saiki_lost_records_total{job="saiki-worker", instance="b"}', values: _x5 7x25}
      - {series: 'saiki_topic_faults{job="saiki-worker", topic="active", setting="cleanup.policy"}', values: 0x9 1x9 0x10}
    alert_rule_test:
      - {alertname: SaikiLostFrames, eval_time: 4m}
      - alertname: SaikiLostFrames
        eval_time: 5m
        exp_alerts:
          - exp_labels: *page
            exp_annotations:
              summary: Kafka deleted frames before they were read, so a warning may be lost.
              runbook: docs/runbook.md#saikilostframes
      - {alertname: SaikiLostFrames, eval_time: 20m}
      - alertname: SaikiTopicMisconfigured
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical, job: saiki-worker, topic: active, setting: cleanup.policy}
            exp_annotations:
              summary: The active topic is set up wrongly (cleanup.policy).
              runbook: docs/runbook.md#saikitopicmisconfigured
      - {alertname: SaikiTopicMisconfigured, eval_time: 20m}

  - name: a few drills fail at 5m, and all from 20m
    interval: 1m
    input_series:
      - {series: 'saiki_produce_failures_total{job="saiki-worker", topic="drills"}', values: 0x4 9x14 100+100x20}
    alert_rule_test:
      - {alertname: SaikiDrillsRefused, eval_time: 16m}
      - alertname: SaikiDrillsRefused
        eval_time: 31m
        exp_alerts:
          - exp_labels: *warning
            exp_annotations:
              summary: Drills cannot be written, so no checkpoint is stored.
              runbook: docs/runbook.md#saikidrillsrefused

  - name: a takeover delays ten alerts at 5m, and from 40m every alert is slow
    interval: 1m
    input_series:
      - {series: 'saiki_alert_latency_seconds_count{job="saiki-worker"}', values: 0x4 10x35 11+1x30}
      - {series: 'saiki_alert_latency_seconds_bucket{job="saiki-worker", le="1.0"}', values: 0x70}
    alert_rule_test:
      - {alertname: SaikiSlowAlerts, eval_time: 19m}
      - {alertname: SaikiSlowAlerts, eval_time: 20m}
      - alertname: SaikiSlowAlerts
        eval_time: 60m
        exp_alerts:
          - exp_labels: *warning
            exp_annotations:
              summary: Over a tenth of the alerts take more than a second.
              runbook: docs/runbook.md#saikislowalerts

  - name: a dispute ends within a minute, one at 70m lasts, and the tracker moves at 120m
    interval: 1m
    input_series:
      - {series: 'saiki_disputed_messages{job="saiki-worker", instance="a"}', values: 0x4 1 0x63 1x49 0x10}
      - {series: 'saiki_disputed_messages{job="saiki-worker", instance="b"}', values: 0x120 1x10}
    alert_rule_test:
      - {alertname: SaikiDisputes, eval_time: 5m}
      - alertname: SaikiDisputes
        eval_time: 72m
        exp_alerts:
          - exp_labels: *warning
            exp_annotations:
              summary: A few receivers report a message that the rest did not hear.
              runbook: docs/runbook.md#saikidisputes
      - {alertname: SaikiDisputes, eval_time: 125m}

  - name: a text is given up at 10m
    interval: 1m
    input_series:
      - {series: 'saiki_incomplete_texts_total{job="saiki-worker"}', values: 0x9 1x70}
    alert_rule_test:
      - alertname: SaikiIncompleteTexts
        eval_time: 10m
        exp_alerts:
          - exp_labels: *warning
            exp_annotations:
              summary: A text was given up with pages missing.
              runbook: docs/runbook.md#saikiincompletetexts
      - {alertname: SaikiIncompleteTexts, eval_time: 75m}

  - name: a receiver boots in 1970 and soon recovers, and another falls behind at 40m
    interval: 1m
    input_series:
      - {series: 'saiki_troubled_receivers{job="saiki-worker", problem="clock_skew"}', values: 1x5 0x33 1x31}
    alert_rule_test:
      - {alertname: SaikiClockSkew, eval_time: 39m}
      - alertname: SaikiClockSkew
        eval_time: 70m
        exp_alerts:
          - exp_labels: *warning
            exp_annotations:
              summary: A receiver's clock is over a minute off.
              runbook: docs/runbook.md#saikiclockskew

  - name: the fleet falls below the level that is published at 5m, and is gone at 10m
    interval: 1m
    input_series:
      - {series: 'saiki_fleet_suffices{job="saiki-worker", to="publish"}', values: 1x4 0x10}
      - {series: 'saiki_live_receivers{job="saiki-worker", signal="QZSS"}', values: 3x4 1x4 0x5}
    alert_rule_test:
      - {alertname: SaikiFleetTooSmall, eval_time: 6m}
      - alertname: SaikiFleetTooSmall
        eval_time: 7m
        exp_alerts:
          - exp_labels: *page
            exp_annotations:
              summary: The fleet cannot reach the level that is published, so no warning gets through.
              runbook: docs/runbook.md#saikifleettoosmall
      - {alertname: SaikiFleetTooSmall, eval_time: 10m}

  - name: one server loses Kafka at 2m and the other vanishes at 10m; the workers fail at 15m
    interval: 1m
    input_series:
      - &workers_fail {series: 'saiki_worker_ready{job="saiki-worker"}', values: 1x14 0x5}
      - {series: 'up{job="saiki-serve", instance="a"}', values: 1x20}
      - {series: 'saiki_serve_problems{job="saiki-serve", instance="a", problem="broker_lost"}', values: 0 0 1x18}
      - {series: 'saiki_serve_problems{job="saiki-serve", instance="a", problem="catching_up"}', values: 0x20}
      - {series: 'saiki_serve_problems{job="saiki-serve", instance="b", problem="broker_lost"}', values: 0x9 stale}
    alert_rule_test:
      - {alertname: SaikiServeDown, eval_time: 12m}
      - alertname: SaikiServeDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical, job: saiki-serve}
            exp_annotations:
              summary: No saiki serve is current, so the page and the API tell of no warning.
              runbook: docs/runbook.md#saikiservedown
      - {alertname: SaikiServeDown, eval_time: 17m}
      # There has never been a watcher.
      - {alertname: SaikiWatcherDeaf, eval_time: 13m}

  - name: the watcher is deaf for two minutes, and vanishes at 8m; the workers fail at 15m
    interval: 1m
    input_series:
      - *workers_fail
      - {series: 'up{job="saiki-watch"}', values: 1x7 stale}
      - {series: 'saiki_watch_hearing{job="saiki-watch"}', values: 1 1 0 0 1x3 stale}
    alert_rule_test:
      - {alertname: SaikiWatcherDeaf, eval_time: 10m}
      - alertname: SaikiWatcherDeaf
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical, job: saiki-watch}
            exp_annotations:
              summary: The watcher is down or cannot hear, so it delivers no notice.
              runbook: docs/runbook.md#saikiwatcherdeaf
      - {alertname: SaikiWatcherDeaf, eval_time: 17m}

  - name: a target is slow once, is stuck from 10m to 15m, and refuses a notice at 20m
    interval: 1m
    input_series:
      - {series: 'saiki_watch_waiting_notices{job="saiki-watch", target="webhook-1"}', values: 1 1 0x7 2x4 0x10}
      - {series: 'saiki_watch_deliveries_total{job="saiki-watch", target="webhook-1", outcome="failed"}', values: 0+2x25}
      - {series: 'saiki_watch_deliveries_total{job="saiki-watch", target="webhook-1", outcome="refused"}', values: 0x19 1x5}
    alert_rule_test:
      - {alertname: SaikiNotDelivered, eval_time: 1m}
      - alertname: SaikiNotDelivered
        eval_time: 12m
        exp_alerts: &not_delivered
          - exp_labels: {severity: critical, job: saiki-watch, target: webhook-1}
            exp_annotations:
              summary: webhook-1 has kept notices waiting for two minutes, or lost one.
              runbook: docs/runbook.md#saikinotdelivered
      - {alertname: SaikiNotDelivered, eval_time: 19m}
      - {alertname: SaikiNotDelivered, eval_time: 20m, exp_alerts: *not_delivered}

  - name: roof-3 is silent from 5m to 15m, the workers are away at 10m, and a radio is quiet
    interval: 1m
    input_series:
      - {series: 'saiki_receivers{job="saiki-serve"}', values: 7x9 stale _ 7x10}
      - {series: 'saiki_receiver_silent_seconds{job="saiki-serve", receiver="roof-3", signal="QZSS"}', values: _x5 200+60x4 stale _ 620+60x2 stale}
      - {series: 'saiki_receiver_silent_seconds{job="saiki-serve", receiver="radio", signal="EWS"}', values: 999x20}
      - &workers_count {series: 'saiki_troubled_receivers{job="saiki-worker", problem="silent"}', values: 0x4 1x4 0x10}
    alert_rule_test:
      - {alertname: SaikiReceiverSilent, eval_time: 6m}
      - alertname: SaikiReceiverSilent
        eval_time: 7m
        exp_alerts: &roof_3
          - exp_labels: {severity: warning, job: saiki-serve, receiver: roof-3}
            exp_annotations:
              summary: roof-3 has gone silent.
              runbook: docs/runbook.md#saikireceiversilent
      - {alertname: SaikiReceiverSilent, eval_time: 11m, exp_alerts: *roof_3}
      - {alertname: SaikiReceiverSilent, eval_time: 12m, exp_alerts: *roof_3}
      - {alertname: SaikiReceiverSilent, eval_time: 15m}

  - name: a receiver is silent from 5m, and saiki serve is not scraped
    interval: 1m
    input_series: [*workers_count]
    alert_rule_test:
      - alertname: SaikiReceiverSilent
        eval_time: 7m
        exp_alerts:
          - exp_labels: *warning
            exp_annotations:
              summary: A receiver has gone silent.
              runbook: docs/runbook.md#saikireceiversilent

  - name: a few uploads are refused, and from 20m those of one receiver in seven
    interval: 1m
    input_series:
      - {series: 'saiki_gateway_requests_total{job="saiki-serve", status="200"}', values: 0+420x20 8760+360x20}
      - {series: 'saiki_gateway_requests_total{job="saiki-serve", status="401"}', values: 0+5x20 160+60x20}
    alert_rule_test:
      - {alertname: SaikiGatewayRefusing, eval_time: 25m}
      - alertname: SaikiGatewayRefusing
        eval_time: 36m
        exp_alerts:
          - exp_labels: {severity: warning, job: saiki-serve}
            exp_annotations:
              summary: The gateway refuses over a tenth of the uploads.
              runbook: docs/runbook.md#saikigatewayrefusing
