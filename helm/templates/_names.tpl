{{- define "saiki.fullname" -}}
{{- if not .Values.serviceAccount -}}
  {{- fail "--reuse-values leaves out the defaults that this chart has added: use --reset-then-reuse-values." -}}
{{- end -}}
{{- $name := ternary .Release.Name (print .Release.Name "-saiki") (contains "saiki" .Release.Name) -}}
{{- $name = .Values.fullnameOverride | default $name -}}
{{- /* A Service's name must begin with a letter. */ -}}
{{- if regexMatch "^[0-9]" $name }}{{ $name = print "saiki-" (trimSuffix "-saiki" $name) }}{{ end -}}
{{- /* Leaves room for a suffix within the 63 characters of a Service's name. */ -}}
{{- $name | replace "." "-" | trunc 53 | trimSuffix "-" -}}
{{- end }}

{{- define "saiki.release" -}}
app.kubernetes.io/name: saiki
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- /* This and the next two take a list: the root context, and the component. */}}
{{- define "saiki.selector" -}}
{{ include "saiki.release" (first .) }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "saiki.labels" -}}
{{- $root := first . -}}
{{ include "saiki.selector" . }}
app.kubernetes.io/version: {{ $root.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ $root.Release.Service }}
helm.sh/chart: saiki-{{ $root.Chart.Version | replace "+" "_" }}
{{- range $name, $value := $root.Values.commonLabels }}
{{- if regexMatch "^(app.kubernetes.io/(name|instance|component|version|managed-by)|helm.sh/chart)$" $name }}
{{- fail (printf "commonLabels sets %s, which the chart sets already: remove it." $name) }}
{{- end }}
{{ quote $name }}: {{ quote $value }}
{{- end }}
{{- end }}

{{- /* It ends with the labels, so that a caller can add more. */}}
{{- define "saiki.metadata" -}}
{{- $root := first . -}}
name: {{ include "saiki.fullname" $root }}-{{ last . }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- include "saiki.labels" . | nindent 2 }}
{{- end }}

{{- /* The components that run, as a JSON list. */}}
{{- define "saiki.components" -}}
{{- ternary (list "worker" "serve") (list "worker") .Values.serve.enabled | toJson -}}
{{- end }}

{{- /* Empty for the namespace's default account. */}}
{{- define "saiki.serviceAccount" -}}
{{- .Values.serviceAccount.name | default (ternary (include "saiki.fullname" .) "" .Values.serviceAccount.create) -}}
{{- end }}

{{- /* An uninstall leaves a hook's pod behind, so it prints its log and goes when it has ended. */}}
{{- define "saiki.hookCleanup" -}}
helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded,hook-failed
helm.sh/hook-output-log-policy: hook-succeeded,hook-failed
{{- end }}

{{- /* Named after its content, so that an old worker that restarts never reads a new map. */}}
{{- define "saiki.sitesName" -}}
{{- $name := include "saiki.fullname" . -}}
{{- print (trunc 47 $name) "-sites-" (list $name .Values.worker.sites | toJson | sha256sum | trunc 8) -}}
{{- end }}
