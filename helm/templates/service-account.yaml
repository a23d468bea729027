{{- with .Values.serviceAccount }}
{{- if .create }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "saiki.serviceAccount" $ | quote }}
  namespace: {{ $.Release.Namespace | quote }}
  labels:
    {{- include "saiki.labels" (list $ "account") | nindent 4 }}
  {{- with .annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
automountServiceAccountToken: false
{{- end }}
{{- end }}
