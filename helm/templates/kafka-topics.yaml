{{- if .Values.strimzi.enabled }}
{{- $kafka := .Values.kafka }}
{{- $copies := $kafka.replication | default 3 | int }}
{{- range $suffix, $config := .Files.Get "files/topics.yaml" | fromYaml }}
{{- $name := printf "%s.%s" $kafka.topicPrefix $suffix }}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: {{ regexReplaceAll "[^a-z0-9]+" (lower $name) "-" | trimPrefix "-" }}
  namespace: {{ $.Values.strimzi.namespace | default $.Release.Namespace | quote }}
  labels:
    {{- include "saiki.labels" (list $ "topic") | nindent 4 }}
    strimzi.io/cluster: {{ quote $.Values.strimzi.cluster }}
  annotations:
    {{- /* Deleting the resource would delete the topic. */}}
    helm.sh/resource-policy: keep
spec:
  topicName: {{ quote $name }}
  partitions: {{ ternary $kafka.framePartitions 1 (eq $suffix "frames") }}
  replicas: {{ $copies }}
  config:
    {{- $_ := set $config "min.insync.replicas" (sub $copies 1 | max 1 | toString) }}
    {{- range $kafka.topicConfig }}
      {{- if hasPrefix (print $suffix ":") . }}
        {{- $setting := trimPrefix (print $suffix ":") . | splitn "=" 2 }}
        {{- $_ := set $config $setting._0 $setting._1 }}
      {{- end }}
    {{- end }}
    {{- toYaml $config | nindent 4 }}
{{- end }}
{{- end }}
