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
              summary: No worker is ready, so no warning gets through.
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
      - {series: 'saiki_frames_total{job="saiki-worker", instance="a"}', values: 0+1200000x15}
      - {series: 'saiki_consumer_lag{job="saiki-worker", instance="a"}', values: 2000x15}
      - {series: 'saiki_frames_total{job="saiki-worker", instance="b"}', values: 0x15}
      - {series: 'saiki_consumer_lag{job="saiki-worker", instance="b"}', values: 2x15}
      - {series: 'saiki_frames_total{job="saiki-worker", instance="c"}', values: 0+6000x15}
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

  - name: a drifts by 20 s, b boots in 1970 and soon recovers, and c falls behind at 40m
    interval: 1m
    input_series:
      - {series: 'saiki_receiver_clock_skew_seconds{job="saiki-worker", receiver="a"}', values: 20x70}
      - {series: 'saiki_receiver_clock_skew_seconds{job="saiki-worker", receiver="b"}', values: -1700000000x5 0x65}
      - {series: 'saiki_receiver_clock_skew_seconds{job="saiki-worker", receiver="c"}', values: 0x39 -90x31}
    alert_rule_test:
      - {alertname: SaikiClockSkew, eval_time: 39m}
      - alertname: SaikiClockSkew
        eval_time: 70m
        exp_alerts:
          - exp_labels: *warning
            exp_annotations:
              summary: A receiver's clock is over a minute off.
              runbook: docs/runbook.md#saikiclockskew
