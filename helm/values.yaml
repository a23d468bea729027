# No image is published. Build deploy/Dockerfile, push it to your registry, and name it here.
image:
  repository: saiki
  tag: ""  # Default: the chart's appVersion.
  digest: ""  # sha256:..., which outranks the tag.
  pullPolicy: IfNotPresent
  pullSecrets: []  # Names of Secrets.

fullnameOverride: ""
commonLabels: {}  # On every resource and pod.

serviceAccount:  # Of every pod. Saiki never calls Kubernetes, so no token is mounted.
  create: false
  name: ""  # Default: the release's if it is created, and otherwise the namespace's default.
  annotations: {}

extraVolumes: []  # These two are for every pod.
extraVolumeMounts: []

# Every `existingSecret` is a Secret of yours in the release's namespace. The chart makes none.
kafka:
  brokers: ""  # Required: HOST:PORT, or a list of them.
  topicPrefix: saiki
  # These three apply to topics that do not exist yet.
  framePartitions: 12
  replication: null  # Default: 3, or the number of brokers if less. With Strimzi, 3.
  topicConfig: []  # Such as "state:max.message.bytes=16777216".
  tls:
    enabled: false
    ca:  # Default: the system's authorities.
      existingSecret: ""
      key: ca.crt
    client:  # For mutual TLS.
      existingSecret: ""
      certificateKey: tls.crt
      privateKeyKey: tls.key
  sasl:
    mechanism: ""  # PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER.
    username: ""
    password:
      existingSecret: ""
      key: password
    oauth:  # For OAUTHBEARER: give tokenUrl or token.
      tokenUrl: ""  # The username and the password are then the client's id and secret.
      scope: ""
      ca:  # For tokenUrl. Default: the system's authorities.
        existingSecret: ""
        key: ca.crt
      token:  # A token that something else renews. Pods take the new one without a restart.
        existingSecret: ""
        key: token
      extensions: {}  # Such as Confluent Cloud's logicalCluster and identityPoolId.

schemaRegistry:
  url: ""
  username: ""
  password:
    existingSecret: ""
    key: password
  ca:
    existingSecret: ""
    key: ca.crt

log:
  level: info
  format: json

worker:
  replicas: 2  # One runs the tracker, and another stands by to take over.
  # An upgrade stops all workers first if it changes the image or how alerts are judged. Alerts
  # wait meanwhile. Set one of these to decide for yourself.
  recreate: false  # Always stop them first.
  overlap: false  # Never do, as for a rebuilt image of the same release.
  # Options of `saiki worker`, in camel case. Those left out keep the worker's defaults:
  # quorumShare (0.4 or 1/2), quorumReceivers, quorumSatellites, grace, quietTime, pageWait,
  # publishLevel, liveSatellites, newMessageLimit, stuckAfter. Times are in seconds.
  settings: {}
  sites: {}  # Receivers that count as one, such as {roof-1: sendai, roof-2: sendai}.
  # A quota needs a CPU limit, and throttling would delay a warning. A worker uses one core at
  # most, so it never meets this one.
  # For 10,000 receivers on one worker: see docs/performance.md.
  resources:
    requests:
      cpu: 700m
      memory: 256Mi
    limits:
      cpu: 1500m
      memory: 512Mi
  terminationGracePeriodSeconds: 30
  podDisruptionBudget: true
  topologySpreadConstraints: []  # Default: over nodes and zones, where possible.
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  podAnnotations: {}
  podLabels: {}
  extraEnv: []

serve:
  enabled: true
  replicas: 2
  capSender: ""  # Names you in CAP messages. Default: saiki.
  outlines: ""  # A folder of exact outlines, within one of extraVolumeMounts.
  # A Kafka user of its own, which cannot write alerts. Default: the workers'. It takes
  # sasl.username with sasl.password, sasl.oauth.token, or tls.client, shaped as above.
  kafka: {}
  readToken:  # Without one, whoever reaches the Service can read alerts, but no receiver's name.
    existingSecret: ""
    key: token
  gatewayTokens:  # The file that `saiki token` writes. It turns the frames gateway on.
    existingSecret: ""
    key: tokens
  service:
    type: ClusterIP
    port: 80
    annotations: {}
  resources:
    requests:
      cpu: 100m
      memory: 256Mi
    limits:
      cpu: 1500m
      memory: 512Mi
  terminationGracePeriodSeconds: 30
  podDisruptionBudget: true
  topologySpreadConstraints: []
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  podAnnotations: {}
  podLabels: {}
  extraEnv: []

watch:  # One `saiki watch`, with a disk for what it has told. It logs in to Kafka as serve does.
  enabled: false
  places: []  # Such as 輪島市 or "17204".
  # Options of `saiki watch`, in camel case: category (a list), minSeverity, minLevel, drills,
  # language, mqtt, outlines.
  settings: {}
  webhooks:  # This and `notify` are files with one URL to a line.
    existingSecret: ""
    key: webhooks
  webhookSecret:
    existingSecret: ""
    key: webhook-secret
  notify:
    existingSecret: ""
    key: notify
  mqttPassword:
    existingSecret: ""
    key: mqtt-password
  storage:
    size: 1Gi
    className: ""
  resources:
    requests:
      cpu: 50m
      memory: 128Mi
    limits:
      cpu: 1500m
      memory: 512Mi
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  extraEnv: []

# Set the three ids to null where the cluster assigns them, as OpenShift does.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  seccompProfile:
    type: RuntimeDefault

securityContext:  # Of every container.
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

ingress:
  enabled: false
  className: ""
  host: ""
  tlsSecret: ""
  annotations: {}

networkPolicy:
  enabled: false
  # Lists of NetworkPolicy peers. An empty list admits nobody.
  metricsFrom: []
  serveFrom: []
  # Egress rules for Kafka, the schema registry and the watcher's targets, to which DNS is added.
  # Empty: no restriction.
  egress: []

serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}

prometheusRule:
  enabled: false
  labels: {}
  selector: ""  # Matches the workers' series, such as job="saiki". Default: the ServiceMonitor's.
  runbookUrl: ""  # Where you host docs/runbook.md. Alerts and the dashboard link to it.
  disabled: []  # Names of alerts.

dashboard:  # A ConfigMap for Grafana's sidecar. One release per Grafana is enough.
  enabled: false
  labels:
    grafana_dashboard: "1"
  mapUrl: ""  # The live page, for the dashboard's links. Default: the Ingress.
  annotations: {}

strimzi:  # KafkaTopic resources, for Strimzi 0.49 or later. They outlive the release.
  enabled: false
  cluster: ""
  namespace: ""  # The one that the Topic Operator watches. Default: the release's.

test:  # `helm test` sends one drill.
  enabled: true
  timeoutSeconds: 60
  resources:  # Also of the pod that tries a new image before the workers are stopped.
    requests: {cpu: 50m, memory: 64Mi}
    limits: {cpu: 500m, memory: 256Mi}
