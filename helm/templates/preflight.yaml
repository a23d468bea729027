{{- $worker := list . "worker" }}
{{- $running := include "saiki.liveImage" $worker }}
{{- $container := include "saiki.container" $worker | fromYaml }}
{{- if and $running (eq .Values.image.repository "saiki") (not (regexMatch "^saiki[:@]" $running)) }}
  {{- fail (printf "The workers run %s, but these values name no image. Give the upgrade all the values of the install, or add --reset-then-reuse-values." $running) }}
{{- end }}
{{- /* The old workers are stopped only once the new image has been pulled, and has run. */}}
{{- if and $running (ne $running $container.image) (include "saiki.stopsFirst" $worker) }}
{{- $live := (include "saiki.live" $worker | fromJson).spec.template.spec }}
apiVersion: v1
kind: Pod
metadata:
  {{- include "saiki.metadata" (list . "preflight") | nindent 2 }}
  annotations:
    helm.sh/hook: pre-upgrade
    {{- include "saiki.hookCleanup" . | nindent 4 }}
spec:
  {{- /* An account or a volume that this upgrade adds does not exist yet. */}}
  {{- omit (include "saiki.pod" $worker | fromYaml) "serviceAccountName" "volumes" | toYaml | nindent 2 }}
  serviceAccountName: {{ $live.serviceAccountName | default "default" | quote }}
  restartPolicy: Never
  containers:
    - {{ omit $container "volumeMounts" "env" | toYaml | indent 6 | trim }}
      command: [saiki]
      args: [worker, --help]
      resources:
        {{- toYaml .Values.test.resources | nindent 8 }}
{{- end }}
