{{- with .Values.prometheusRule }}
{{- if .enabled }}
{{- /* The Prometheus Operator names a job after its Service. */}}
{{- $text := $.Files.Get "files/rules.yaml" }}
{{- range $component, $own := dict "worker" .selector "serve" "" "watch" "" }}
{{- $scraped := printf "job=\"%s-%s\", namespace=%q" (include "saiki.fullname" $) $component $.Release.Namespace }}
{{- $text = replace (printf "job=\"saiki-%s\"" $component) ($own | default $scraped) $text }}
{{- end }}
{{- with .runbookUrl }}
{{- $text = replace "runbook: docs/runbook.md" (print "runbook_url: " .) $text }}
{{- end }}
{{- $group := first (fromYaml $text).groups }}
{{- $disabled := .disabled }}
{{- $unknown := $disabled }}
{{- $rules := list }}
{{- range $group.rules }}
{{- $unknown = without $unknown .alert }}
{{- if not (has .alert $disabled) }}{{ $rules = append $rules . }}{{ end }}
{{- end }}
{{- with $unknown }}
{{- fail (printf "prometheusRule.disabled names %s, which is no alert: see docs/runbook.md." (first .)) }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "saiki.metadata" (list $ "rules") | nindent 2 }}
    {{- with .labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  groups:
    {{- set $group "rules" $rules | list | toYaml | nindent 4 }}
{{- end }}
{{- end }}
