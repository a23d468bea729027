# Each topic's configuration. A test holds it to streams/kafka/topics.py.
frames:
  cleanup.policy: delete
  retention.ms: "259200000"
  message.timestamp.type: LogAppendTime
sightings:
  cleanup.policy: delete
  retention.ms: "604800000"
  message.timestamp.type: LogAppendTime
state:
  cleanup.policy: compact
  segment.ms: "600000"
  segment.bytes: "52428800"
  max.message.bytes: "8388608"
alerts:
  cleanup.policy: delete
  retention.ms: "2592000000"
drills:
  cleanup.policy: delete
  retention.ms: "604800000"
active:
  cleanup.policy: compact
  segment.ms: "3600000"
  segment.bytes: "52428800"
rejects:
  cleanup.policy: delete
  retention.ms: "604800000"
heartbeat:
  cleanup.policy: delete
  retention.ms: "86400000"
receivers:
  cleanup.policy: compact,delete
  segment.ms: "600000"
  segment.bytes: "52428800"
