{{- include "saiki.checks" . }}
{{- range $component := include "saiki.components" . | fromJsonArray }}
{{- $this := list $ $component }}
{{- $own := get $.Values $component }}
{{- $port := ternary "metrics" "http" (eq $component "worker") }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "saiki.metadata" $this | nindent 2 }}
  annotations:
    saiki/replicas: {{ $own.replicas | int | quote }}
spec:
  replicas: {{ include "saiki.replicas" $this }}
  minReadySeconds: 5
  strategy:
    {{- if include "saiki.stopsFirst" $this }}
    type: Recreate
    {{- else }}
    type: RollingUpdate
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
    {{- end }}
  selector:
    matchLabels:
      {{- include "saiki.selector" $this | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "saiki.labels" $this | fromYaml) $own.podLabels | toYaml | nindent 8 }}
      {{- $annotations := deepCopy ($own.podAnnotations | default dict) }}
      {{- if eq $component "worker" }}
      {{- $_ := set $annotations "saiki/judging" (include "saiki.judging" $this) }}
      {{- end }}
      {{- with $annotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "saiki.pod" $this | nindent 6 }}
      terminationGracePeriodSeconds: {{ $own.terminationGracePeriodSeconds }}
      topologySpreadConstraints:
        {{- with $own.topologySpreadConstraints }}
        {{- toYaml . | nindent 8 }}
        {{- else }}
        {{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
        - topologyKey: {{ . }}
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels:
              {{- include "saiki.selector" $this | nindent 14 }}
        {{- end }}
        {{- end }}
      containers:
        - {{ include "saiki.container" $this | indent 10 | trim }}
          command: [saiki]
          args: [{{ $component }}]
          ports:
            - name: {{ $port }}
              containerPort: {{ ternary 9464 8080 (eq $component "worker") }}
            {{- if eq $component "serve" }}
            - name: metrics
              containerPort: 9464
            {{- end }}
          startupProbe:
            httpGet: {path: /healthz, port: {{ $port }}}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: {{ $port }}}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: {{ $port }}}
            periodSeconds: 10
            timeoutSeconds: 5
          {{- if eq $component "serve" }}
          lifecycle:
            preStop:
              exec:
                {{- /* Requests keep coming until every proxy has dropped the pod. */}}
                command: [sleep, "5"]
          {{- end }}
          resources:
            {{- include "saiki.resources" $own.resources | nindent 12 }}
{{- end }}
