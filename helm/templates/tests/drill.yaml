{{- if .Values.test.enabled }}
{{- $this := list . "test" }}
apiVersion: v1
kind: Pod
metadata:
  {{- include "saiki.metadata" $this | nindent 2 }}
  annotations:
    helm.sh/hook: test
    {{- include "saiki.hookCleanup" . | nindent 4 }}
spec:
  {{- include "saiki.pod" $this | nindent 2 }}
  restartPolicy: Never
  containers:
    - {{ include "saiki.container" $this | indent 6 | trim }}
      command:
        - python
        - -c
        - |
          {{- .Files.Get "files/drill.py" | nindent 10 }}
      args: ["--timeout={{ .Values.test.timeoutSeconds }}"]
      resources:
        {{- toYaml .Values.test.resources | nindent 8 }}
{{- end }}
