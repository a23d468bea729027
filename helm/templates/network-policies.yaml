{{- $policy := .Values.networkPolicy }}
{{- if $policy.enabled }}
{{- $watch := ternary (list "watch") list .Values.watch.enabled }}
{{- range $component := concat (include "saiki.components" . | fromJsonArray) $watch }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "saiki.metadata" (list $ $component) | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "saiki.selector" (list $ $component) | nindent 6 }}
  policyTypes: [Ingress]
  {{- /* A rule with no peers would admit everybody. */}}
  {{- $rules := list }}
  {{- range $port, $peers := dict "metrics" $policy.metricsFrom "http" (and (eq $component "serve") $policy.serveFrom) }}
  {{- if $peers }}{{ $rules = append $rules (dict "ports" (list (dict "port" $port)) "from" $peers) }}{{ end }}
  {{- end }}
  {{- with $rules }}
  ingress:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- with $policy.egress }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "saiki.metadata" (list $ "egress") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "saiki.release" $ | nindent 6 }}
  policyTypes: [Egress]
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
    {{- toYaml . | nindent 4 }}
{{- end }}
{{- end }}
