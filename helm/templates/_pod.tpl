{{- /* Each of these takes a list: the root context, and the component (worker, serve, watch or test). */}}

{{- define "saiki.kafka" -}}
{{- $values := (first .).Values -}}
{{- mergeOverwrite (deepCopy $values.kafka) (ternary $values.serve.kafka dict (has (last .) (list "serve" "watch"))) | toJson -}}
{{- end }}

{{- /* The component's secret files: for each option, the Secret and the key in it. */}}
{{- define "saiki.secrets" -}}
{{- $values := (first .).Values -}}
{{- $kafka := include "saiki.kafka" . | fromJson -}}
{{- $client := $kafka.tls.client -}}
{{- $files := dict
  "tls-ca" $kafka.tls.ca
  "tls-cert" (dict "existingSecret" $client.existingSecret "key" $client.certificateKey)
  "tls-key" (dict "existingSecret" $client.existingSecret "key" $client.privateKeyKey)
  "sasl-password-file" $kafka.sasl.password
  "oauth-ca" $kafka.sasl.oauth.ca
  "oauth-token-file" $kafka.sasl.oauth.token
  "schema-registry-ca" $values.schemaRegistry.ca
  "schema-registry-password-file" $values.schemaRegistry.password -}}
{{- if eq (last .) "serve" -}}
  {{- $_ := set $files "read-token-file" $values.serve.readToken -}}
  {{- $_ := set $files "tokens" $values.serve.gatewayTokens -}}
{{- else if eq (last .) "watch" -}}
  {{- $_ := set $files "webhook-file" $values.watch.webhooks -}}
  {{- $_ := set $files "webhook-secret-file" $values.watch.webhookSecret -}}
  {{- $_ := set $files "notify-file" $values.watch.notify -}}
  {{- $_ := set $files "mqtt-password-file" $values.watch.mqttPassword -}}
{{- end -}}
{{- range $option, $file := $files -}}
  {{- if not $file.existingSecret }}{{ $_ := unset $files $option }}{{ end -}}
{{- end -}}
{{- toJson $files -}}
{{- end }}

{{- /* Settings stand in the pod itself, so that a change restarts it and a rollback restores it. */}}
{{- define "saiki.env" -}}
{{- $values := (first .).Values -}}
{{- $component := last . -}}
{{- $sasl := (include "saiki.kafka" . | fromJson).sasl -}}
{{- $extensions := list -}}
{{- range $name, $value := $sasl.oauth.extensions -}}
  {{- $extensions = append $extensions (print $name "=" $value) -}}
{{- end -}}
{{- $options := dict
  "broker" $values.kafka.brokers
  "topicPrefix" $values.kafka.topicPrefix
  "tls" $values.kafka.tls.enabled
  "saslMechanism" $values.kafka.sasl.mechanism
  "saslUsername" $sasl.username
  "oauthTokenUrl" $sasl.oauth.tokenUrl
  "oauthScope" $sasl.oauth.scope
  "oauthExtension" (join "," $extensions)
  "schemaRegistry" $values.schemaRegistry.url
  "schemaRegistryUsername" $values.schemaRegistry.username
  "logLevel" $values.log.level
  "logFormat" $values.log.format -}}
{{- if eq $component "worker" -}}
  {{- $options = merge $options (dict
    "listen" "0.0.0.0"
    "metricsPort" 9464
    "framePartitions" $values.kafka.framePartitions
    "topicConfig" (join "," $values.kafka.topicConfig)
    "replication" $values.kafka.replication
    "sites" (ternary "" "/etc/saiki-sites/sites.csv" (empty $values.worker.sites))
    "waitForKafka" true) -}}
{{- else if eq $component "serve" -}}
  {{- $options = merge $options (dict "listen" "0.0.0.0" "port" 8080 "serveMetricsPort" 9464 "capSender" $values.serve.capSender "outlines" $values.serve.outlines "waitForKafka" true) -}}
{{- else if eq $component "watch" -}}
  {{- $options = merge $options $values.watch.settings (dict "listen" "0.0.0.0" "metricsPort" 9464 "state" "/var/lib/saiki" "format" "json" "waitForKafka" true) -}}
{{- end -}}
{{- if has $component (list "worker" "test") -}}
  {{- $options = merge $options $values.worker.settings -}}
{{- end -}}
{{- range $option, $_ := include "saiki.secrets" . | fromJson -}}
  {{- $_ := set $options $option (print "/etc/saiki/" $option) -}}
{{- end -}}

{{- $env := dict -}}
{{- range $option, $value := $options -}}
  {{- $name := print "SAIKI_" (snakecase $option | upper) -}}
  {{- if kindIs "slice" $value -}}
    {{- $_ := set $env $name (join "," $value) -}}
  {{- else if kindIs "string" $value -}}
    {{- if $value }}{{ $_ := set $env $name $value }}{{ end -}}
  {{- else if not (kindIs "invalid" $value) -}}
    {{- /* Not toString, which writes a million as 1e+06. */ -}}
    {{- $_ := set $env $name (toJson $value) -}}
  {{- end -}}
{{- end -}}
{{- $entries := list -}}
{{- range $name, $value := $env -}}
  {{- $entries = append $entries (dict "name" $name "value" ($value | replace "$" "$$")) -}}
{{- end -}}
{{- $owner := ternary "worker" $component (eq $component "test") -}}
{{- range (get $values $owner).extraEnv -}}
  {{- if hasKey $env .name -}}
    {{- fail (printf "%s.extraEnv sets %s, which the chart sets already: remove it, and use the chart's own value." $owner .name) -}}
  {{- end -}}
  {{- $entries = append $entries . -}}
{{- end -}}
{{- toYaml $entries -}}
{{- end }}

{{- /* Takes a container's resources. A request above the chart's CPU limit raises that limit. */}}
{{- define "saiki.resources" -}}
{{- $resources := deepCopy . -}}
{{- $cores := dict -}}
{{- range $bound := list "requests" "limits" -}}
  {{- $cpu := (get $resources $bound | default dict).cpu | default 0 | toString -}}
  {{- $_ := set $cores $bound (divf (trimSuffix "m" $cpu) (ternary 1000 1 (hasSuffix "m" $cpu))) -}}
{{- end -}}
{{- if and $cores.limits (gt $cores.requests $cores.limits) -}}
  {{- $_ := set $resources.limits "cpu" $resources.requests.cpu -}}
{{- end -}}
{{- toYaml $resources -}}
{{- end }}

{{- define "saiki.container" -}}
{{- $root := first . -}}
{{- $image := $root.Values.image -}}
name: {{ last . }}
{{- if $image.digest }}
image: "{{ $image.repository }}@{{ $image.digest }}"
{{- else }}
image: "{{ $image.repository }}:{{ $image.tag | default $root.Chart.AppVersion }}"
{{- end }}
imagePullPolicy: {{ $image.pullPolicy }}
env:
  {{- include "saiki.env" . | nindent 2 }}
securityContext:
  {{- toYaml $root.Values.securityContext | nindent 2 }}
terminationMessagePolicy: FallbackToLogsOnError
volumeMounts:
  - name: tmp
    mountPath: /tmp
  {{- if eq (last .) "watch" }}
  - name: state
    mountPath: /var/lib/saiki
  {{- end }}
  {{- if and (eq (last .) "worker") $root.Values.worker.sites }}
  - name: sites
    mountPath: /etc/saiki-sites
    readOnly: true
  {{- end }}
  {{- if include "saiki.secrets" . | fromJson }}
  - name: secrets
    mountPath: /etc/saiki
    readOnly: true
  {{- end }}
  {{- with $root.Values.extraVolumeMounts }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}

{{- /* A pod's spec, but for its containers. The test is scheduled as a worker is. */}}
{{- define "saiki.pod" -}}
{{- $values := (first .).Values -}}
{{- $own := get $values (ternary "worker" (last .) (eq (last .) "test")) -}}
{{- with include "saiki.serviceAccount" (first .) -}}
serviceAccountName: {{ quote . }}
{{ end -}}
automountServiceAccountToken: false
{{- /* A Service named saiki would otherwise set SAIKI_PORT, which is an option. */}}
enableServiceLinks: false
securityContext:
  {{- toYaml $values.podSecurityContext | nindent 2 }}
{{- with $values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- range $field, $value := pick $own "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
{{- if $value }}
{{ dict $field $value | toYaml }}
{{- end }}
{{- end }}
volumes:
  - name: tmp
    emptyDir:
      sizeLimit: 64Mi
  {{- if and (eq (last .) "worker") $values.worker.sites }}
  - name: sites
    configMap:
      name: {{ include "saiki.sitesName" (first .) | quote }}
  {{- end }}
  {{- with $values.extraVolumes }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
  {{- with include "saiki.secrets" . | fromJson }}
  - name: secrets
    projected:
      defaultMode: 288  {{- /* 0440 */}}
      sources:
        {{- range $option, $file := . }}
        - secret:
            name: {{ quote $file.existingSecret }}
            items:
              - key: {{ quote $file.key }}
                path: {{ $option }}
        {{- end }}
  {{- end }}
{{- end }}
