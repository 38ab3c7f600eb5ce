apiVersion: v2
name: fastdrain
description: Paces bulk I/O on each node, so that other pods' fsyncs and reads stay fast
type: application
version: 0.2.1
appVersion: 0.2.1
kubeVersion: ">=1.30.0-0"
