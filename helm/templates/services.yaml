apiVersion: v1
kind: Service
metadata:
  {{- include "saiki.metadata" (list . "worker") | nindent 2 }}
spec:
  clusterIP: None
  {{- /* A worker that is not ready is the one whose metrics matter. */}}
  publishNotReadyAddresses: true
  selector:
    {{- include "saiki.selector" (list . "worker") | nindent 4 }}
  ports:
    - name: metrics
      port: 9464
      targetPort: metrics
{{- if .Values.serve.enabled }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "saiki.metadata" (list . "serve") | nindent 2 }}
  {{- with .Values.serve.service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.serve.service.type }}
  selector:
    {{- include "saiki.selector" (list . "serve") | nindent 4 }}
  ports:
    - name: http
      port: {{ .Values.serve.service.port }}
      targetPort: http
---
{{- /* The metrics name receivers, so they stay off the Service above, which may be public. */}}
apiVersion: v1
kind: Service
metadata:
  {{- include "saiki.metadata" (list . "metrics") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    {{- include "saiki.selector" (list . "serve") | nindent 4 }}
  ports:
    - name: metrics
      port: 9464
      targetPort: metrics
{{- end }}
