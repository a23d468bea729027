{{- with .Values.worker.sites }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "saiki.sitesName" $ | quote }}
  namespace: {{ $.Release.Namespace | quote }}
  labels:
    {{- include "saiki.labels" (list $ "sites") | nindent 4 }}
immutable: true
data:
  sites.csv: |
    {{- range $receiver, $site := . }}
    "{{ replace `"` `""` $receiver }}","{{ replace `"` `""` $site }}"
    {{- end }}
{{- end }}
