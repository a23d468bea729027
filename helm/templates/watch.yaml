{{- if .Values.watch.enabled }}
{{- $this := list . "watch" }}
{{- $own := .Values.watch }}
{{- if not $own.places }}
  {{- fail "The watcher needs something to watch: set watch.places." }}
{{- end }}
{{- /* One pod, with a disk: a second would tell every change again. */}}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "saiki.metadata" $this | nindent 2 }}
spec:
  replicas: 1
  serviceName: {{ include "saiki.fullname" . }}-watch
  {{- /* Otherwise a pod that cannot hear, and so is not ready, would block its own update. */}}
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      {{- include "saiki.selector" $this | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "saiki.labels" $this | nindent 8 }}
    spec:
      {{- include "saiki.pod" $this | nindent 6 }}
      containers:
        - {{ include "saiki.container" $this | indent 10 | trim }}
          command: [saiki]
          args:
            - watch
            {{- range $own.places }}
            - {{ print "--place=" . | replace "$" "$$" | quote }}
            {{- end }}
          ports:
            - name: metrics
              containerPort: 9464
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            {{- include "saiki.resources" $own.resources | nindent 12 }}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $own.storage.className }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests:
            storage: {{ $own.storage.size }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "saiki.metadata" $this | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    {{- include "saiki.selector" $this | nindent 4 }}
  ports:
    - name: metrics
      port: 9464
      targetPort: metrics
{{- if .Values.serviceMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "saiki.metadata" $this | nindent 2 }}
    {{- with .Values.serviceMonitor.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  selector:
    matchLabels:
      {{- include "saiki.selector" $this | nindent 6 }}
  endpoints:
    - port: metrics
      path: /metrics
      interval: {{ .Values.serviceMonitor.interval }}
{{- end }}
{{- end }}
