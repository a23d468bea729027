{{- /*
What an upgrade must know of the cluster. Without one, as under `helm template`, each takes the
cautious course. Each takes a list: the root context, and the component.
*/}}

{{- /* The Deployment as it runs now, or an empty object. */}}
{{- define "saiki.live" -}}
{{- $root := first . -}}
{{- $name := printf "%s-%s" (include "saiki.fullname" $root) (last .) -}}
{{- lookup "apps/v1" "Deployment" $root.Release.Namespace $name | toJson -}}
{{- end }}

{{- /*
Workers may overlap only if they agree on this digest of what they run and how they judge alerts.
It takes all but what is known to be harmless, so a value that is added later is safe unasked.
*/}}
{{- define "saiki.judging" -}}
{{- $values := (first .).Values -}}
{{- $worker := omit $values.worker
  "replicas" "recreate" "overlap" "resources" "terminationGracePeriodSeconds" "podDisruptionBudget"
  "topologySpreadConstraints" "priorityClassName" "nodeSelector" "tolerations" "affinity"
  "podAnnotations" "podLabels" "settings" "extraEnv" -}}
{{- $harmless := "^SAIKI_(BROKER|TLS|SASL|OAUTH|SCHEMA_REGISTRY|LOG|FRAME_PARTITIONS|REPLICATION|TOPIC_CONFIG|NEW_MESSAGE_LIMIT|STUCK_AFTER)(_|$)" -}}
{{- $container := include "saiki.container" . | fromYaml -}}
{{- $options := list -}}
{{- range $container.env -}}
  {{- if and (hasPrefix "SAIKI_" .name) (not (regexMatch $harmless .name)) -}}
    {{- $options = append $options . -}}
  {{- end -}}
{{- end -}}
{{- list $container.image $options $worker $values.extraVolumes $values.extraVolumeMounts | toJson | sha256sum | trunc 16 -}}
{{- end }}

{{- /* Not empty if every old pod must stop before a new one starts. */}}
{{- define "saiki.stopsFirst" -}}
{{- if eq (last .) "worker" -}}
{{- $running := include "saiki.live" . | fromJson | dig "spec" "template" "metadata" "annotations" "saiki/judging" "" -}}
{{- $worker := (first .).Values.worker -}}
{{- if or $worker.recreate (not (or $worker.overlap (eq $running (include "saiki.judging" .)))) }}true{{ end -}}
{{- end -}}
{{- end }}

{{- /*
A count that `kubectl scale` or an autoscaler has set is kept, unless it is zero. Helm 4 would
refuse to change it, but only after changing everything else.
*/}}
{{- define "saiki.replicas" -}}
{{- $root := first . -}}
{{- $wanted := (get $root.Values (last .)).replicas | int -}}
{{- $live := include "saiki.live" . | fromJson -}}
{{- $running := dig "spec" "replicas" 0 $live | int -}}
{{- $scaled := false -}}
{{- $serverSide := false -}}
{{- range dig "metadata" "managedFields" list $live -}}
  {{- if hasPrefix "helm" .manager -}}
    {{- $serverSide = or $serverSide (eq .operation "Apply") -}}
  {{- else if hasKey (dig "fieldsV1" "f:spec" dict .) "f:replicas" -}}
    {{- $scaled = true -}}
  {{- end -}}
{{- end -}}
{{- $wantedBefore := dig "metadata" "annotations" "saiki/replicas" $wanted $live | int -}}
{{- if and $scaled (eq $wanted $wantedBefore) $running -}}
  {{- $running -}}
{{- else if and $scaled $serverSide (ne $wanted $running) -}}
  {{- fail (printf "%s was scaled by hand, so Helm may not change its replicas. First run: kubectl --namespace %s scale deployment/%s --replicas=%d" $live.metadata.name $root.Release.Namespace $live.metadata.name $wanted) -}}
{{- else -}}
  {{- $wanted -}}
{{- end -}}
{{- end }}

{{- /* Empty before the first install. */}}
{{- define "saiki.liveImage" -}}
{{- range include "saiki.live" . | fromJson | dig "spec" "template" "spec" "containers" list -}}
  {{- if eq .name (last $) }}{{ .image }}{{ end -}}
{{- end -}}
{{- end }}
