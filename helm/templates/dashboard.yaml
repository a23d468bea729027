{{- if .Values.dashboard.enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "saiki.metadata" (list . "dashboard") | nindent 2 }}
    {{- with .Values.dashboard.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
  {{- with .Values.dashboard.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
data:
  saiki.json: |
    {{- $text := .Files.Get "files/dashboard.json" }}
    {{- $ingress := .Values.ingress }}
    {{- $host := and $ingress.enabled (print (ternary "https://" "http://" (not (empty $ingress.tlsSecret))) $ingress.host) }}
    {{- with .Values.dashboard.mapUrl | default $host }}
    {{- $text = replace "\"http://127.0.0.1:8080\"" (toJson .) $text }}
    {{- end }}
    {{- with .Values.prometheusRule.runbookUrl }}
    {{- $text = replace "\"/d/saiki?viewPanel=1000\"" (toJson .) $text }}
    {{- end }}
    {{- $text | nindent 4 }}
{{- end }}
