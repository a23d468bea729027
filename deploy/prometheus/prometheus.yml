global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yaml]

scrape_configs:
  # The rules select these jobs by their names.
  - job_name: saiki-worker
    static_configs:
      - targets: ["worker:9464"]
        labels:
          namespace: compose
  - job_name: saiki-serve
    static_configs:
      - targets: ["serve:9464"]
        labels:
          namespace: compose
  - job_name: saiki-watch
    static_configs:
      - targets: ["watch:9464"]
        labels:
          namespace: compose
