# Values that turn on every part of the chart.
image:
  repository: registry.example/saiki
  tag: "1.0"
  pullSecrets: [pull]
commonLabels: {cost-centre: "42"}
serviceAccount: {create: true, annotations: {eks.amazonaws.com/role-arn: role}}
securityContext: {runAsNonRoot: true}
extraVolumes: [{name: outlines, configMap: {name: outlines}}]
extraVolumeMounts: [{name: outlines, mountPath: /outlines}]
kafka:
  brokers: [a:9093, b:9093]
  topicPrefix: East_Japan
  framePartitions: 24
  replication: 4
  topicConfig: ["state:segment.ms=14400000"]
  tls:
    enabled: true
    ca: {existingSecret: authority}
    client: {existingSecret: user, certificateKey: user.crt, privateKeyKey: user.key}
  sasl:
    mechanism: OAUTHBEARER
    username: saiki
    password: {existingSecret: user}
    oauth:
      tokenUrl: https://login.example/token
      scope: kafka
      ca: {existingSecret: authority}
      extensions: {logicalCluster: lkc-1, identityPoolId: pool-1}
schemaRegistry:
  url: https://schemas.example
  username: saiki
  password: {existingSecret: schemas}
  ca: {existingSecret: authority}
worker:
  replicas: 3
  sites: {roof-1: 仙台, 'mast, "east"': 仙台, "17": "no: 1"}
  settings:
    quorumShare: 2/5
    quorumReceivers: 3
    quorumSatellites: 1
    grace: 0
    quietTime: 90.5
    pageWait: 300
    publishLevel: CONFIRMED
    liveSatellites: [184, 189]
    newMessageLimit: 1000000
    stuckAfter: 45
  priorityClassName: urgent
  nodeSelector: {pool: steady}
  tolerations: [{key: dedicated, operator: Exists}]
  podAnnotations: {team: alerts}
  podLabels: {tier: "1"}
  extraEnv: [{name: TZ, value: Asia/Tokyo}]
serve:
  capSender: alerts.example
  outlines: /outlines
  kafka:
    tls: {client: {existingSecret: reader}}
    sasl: {username: reader, password: {existingSecret: reader}}
  readToken: {existingSecret: readers}
  gatewayTokens: {existingSecret: receivers}
  service: {annotations: {team: alerts}}
  topologySpreadConstraints: [{topologyKey: rack, maxSkew: 1, whenUnsatisfiable: DoNotSchedule}]
watch:
  enabled: true
  places: [輪島市, "Fuchu, Tokyo"]
  settings: {category: [tsunami, flood], minLevel: CONFIRMED, drills: true, mqtt: "mqtts://me@mq"}
  webhooks: {existingSecret: targets}
  webhookSecret: {existingSecret: targets}
  notify: {existingSecret: targets}
  mqttPassword: {existingSecret: targets}
  storage: {className: fast}
ingress: {enabled: true, className: edge, host: saiki.example, tlsSecret: edge, annotations: {a: b}}
networkPolicy:
  enabled: true
  metricsFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}}]
  serveFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: edge}}}]
  egress: [{ports: [{port: 9093}, {port: 443}]}]
serviceMonitor: {enabled: true, labels: {release: prometheus}}
prometheusRule:
  enabled: true
  labels: {release: prometheus}
  runbookUrl: https://wiki.example/runbook
  disabled: [SaikiClockSkew]
dashboard: {enabled: true, annotations: {grafana_folder: Alerts}}
strimzi: {enabled: true, cluster: main, namespace: kafka}
