apiVersion: v2
name: saiki
description: Japan's broadcast disaster warnings, from raw frames on Kafka to one stream of Avro alerts
type: application
version: 0.2.0
appVersion: "0.2.0"
kubeVersion: ">=1.27.0-0"
