"""The service, `saiki worker`: frames from Kafka go through the pipeline, and events go back.

Every worker sifts a share of the frames topic, and writes what it has heard to the sightings topic
as reports. Each runs the tracker over those reports, in a Faust app, and the leader publishes.
The order of work is always the same: produce, wait for Kafka's acknowledgement, and only then store
the state or commit. So a crash can repeat an event, and cannot lose one.

Start at `app.py`, the Faust app, and at `worker.py`, which runs it beside the sift loop.

    frames -> reports    sift_loop, head, intake, report_queue, report_codec, receiver_health
    reports -> events    cursor, log_tracker, sightings_log, ticks, rebuild
    who publishes        leadership
    events -> Kafka      publisher, headers, drill_queue, active_writer, active_topic, rejects
    the state            checkpoint, checkpoint_table
    staying alive        supervisor, topic_watch, probes, metrics, faust_settings, faust_fixes
"""
