{{- /* What values.schema.json cannot say in a sentence. */}}
{{- define "saiki.checks" -}}
{{- range $component := list "worker" "serve" -}}
{{- with (include "saiki.kafka" (list $ $component) | fromJson).sasl -}}
{{- $grant := list .oauth.tokenUrl .username .password.existingSecret | compact -}}
{{- $file := .oauth.token.existingSecret -}}
{{- if ne .mechanism "OAUTHBEARER" -}}
  {{- if or .oauth.tokenUrl .oauth.scope .oauth.ca.existingSecret .oauth.extensions $file -}}
    {{- fail "sasl.oauth is set, but not used: set kafka.sasl.mechanism=OAUTHBEARER." -}}
  {{- end -}}
{{- else if ternary (lt (len $grant) 3) (not (empty (or $grant .oauth.scope .oauth.ca.existingSecret))) (empty $file) -}}
  {{- fail "OAUTHBEARER needs either kafka.sasl.oauth.token.existingSecret alone, or all of kafka.sasl.oauth.tokenUrl, kafka.sasl.username and kafka.sasl.password.existingSecret. Serve must log in the same way as the workers." -}}
{{- end -}}
{{- end -}}
{{- end -}}
{{- with .Values -}}
{{- $sasl := list .kafka.sasl.mechanism .kafka.sasl.username .kafka.sasl.password.existingSecret | compact -}}
{{- $registry := .schemaRegistry -}}
{{- $settings := .worker.settings -}}
{{- $share := $settings.quorumShare | toString | splitList "/" -}}
{{- if not .kafka.brokers -}}
  {{- fail "Saiki needs an existing Kafka: add --set kafka.brokers=HOST:PORT." -}}
{{- else if and (not .kafka.tls.enabled) (or .kafka.tls.ca.existingSecret .kafka.tls.client.existingSecret .serve.kafka.tls) -}}
  {{- fail "A Secret is named for TLS, but TLS is off: set kafka.tls.enabled=true." -}}
{{- else if and $sasl (lt (len $sasl) 3) (ne .kafka.sasl.mechanism "OAUTHBEARER") -}}
  {{- fail "SASL needs all of kafka.sasl.mechanism, kafka.sasl.username and kafka.sasl.password.existingSecret." -}}
{{- else if and .serve.kafka.sasl (not $sasl) -}}
  {{- fail "serve.kafka.sasl replaces the workers' user, but they have none: set kafka.sasl too." -}}
{{- else if and (not $registry.url) (or $registry.username $registry.password.existingSecret $registry.ca.existingSecret) -}}
  {{- fail "schemaRegistry has credentials, but no address: set schemaRegistry.url." -}}
{{- else if ne (empty $registry.username) (empty $registry.password.existingSecret) -}}
  {{- fail "The schema registry needs both schemaRegistry.username and schemaRegistry.password.existingSecret." -}}
{{- else if gt (int .worker.replicas) (int .kafka.framePartitions | max 2) -}}
  {{- fail "Some workers would have nothing to read: lower worker.replicas, or raise kafka.framePartitions and the topic's partitions." -}}
{{- else if and .worker.recreate .worker.overlap -}}
  {{- fail "Workers cannot both stop first and overlap: unset worker.recreate or worker.overlap." -}}
{{- else if and (rest $share) (ge (atoi (first $share)) (atoi (last $share))) -}}
  {{- fail "No report could be confirmed: worker.settings.quorumShare must be under 1." -}}
{{- else if and $settings.liveSatellites (gt (int $settings.quorumSatellites) (len ($settings.liveSatellites | default list))) -}}
  {{- fail "No report could be confirmed: worker.settings.quorumSatellites is more than the number of liveSatellites." -}}
{{- else if and (not .serve.enabled) (or .ingress.enabled .serve.gatewayTokens.existingSecret) -}}
  {{- fail "The Ingress and the frames gateway need saiki serve: set serve.enabled=true." -}}
{{- else if and .ingress.enabled (not .ingress.host) -}}
  {{- fail "The Ingress needs a name to answer to: set ingress.host." -}}
{{- else if and .networkPolicy.enabled .ingress.enabled (not .networkPolicy.serveFrom) -}}
  {{- fail "The NetworkPolicy would shut out the Ingress: name its controller in networkPolicy.serveFrom." -}}
{{- else if and .networkPolicy.enabled .serviceMonitor.enabled (not .networkPolicy.metricsFrom) -}}
  {{- fail "The NetworkPolicy would shut out Prometheus: name it in networkPolicy.metricsFrom." -}}
{{- else if and .prometheusRule.enabled (not .serviceMonitor.enabled) (not .prometheusRule.selector) -}}
  {{- fail "The rules would find no worker, and page: set serviceMonitor.enabled=true, or prometheusRule.selector." -}}
{{- else if and .strimzi.enabled (not .strimzi.cluster) -}}
  {{- fail "Strimzi's topics need the name of their Kafka resource: set strimzi.cluster." -}}
{{- end -}}
{{- end -}}
{{- end }}
