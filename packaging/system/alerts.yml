# Prometheus alerts for the metrics of fastdraind. List this file under rule_files.
groups:
  - name: fastdrain
    rules:
      - alert: FastDrainStalls
        expr: increase(fastdrain_stalls_total[30m]) > 3
        labels:
          severity: warning
        annotations:
          summary: Commits on {{ $labels.device }} keep stalling
          description: Run 'fastdrainctl stalls' on {{ $labels.instance }} to see who floods.

      - alert: FastDrainSlowCommits
        expr: histogram_quantile(0.99, rate(fastdrain_commit_seconds_bucket[5m])) > 0.25
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The commit p99 on {{ $labels.device }} is above 250 ms

      - alert: FastDrainWithoutModule
        expr: fastdrain_info{policy="pace", level!="module"}
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: FastDrain is down to level {{ $labels.level }}
          description: Run 'fastdrainctl doctor' on {{ $labels.instance }}.

      - alert: FastDrainUnprotected
        expr: fastdrain_protected == 0 and on (job, instance, device) increase(fastdrain_stalls_total[30m]) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Commits on {{ $labels.device }} stall, and FastDrain does not protect it
          description: Run 'fastdrainctl doctor' on {{ $labels.instance }}.

      # Floods were held for at least five minutes of the last hour.
      - alert: FastDrainHighCost
        expr: >
          1 - increase(fastdrain_flood_unpaced_seconds_total[1h])
          / (increase(fastdrain_flood_held_seconds_total[1h]) > 300) > 0.25
        labels:
          severity: warning
        annotations:
          summary: Pacing costs floods on {{ $labels.device }} {{ $value | humanizePercentage }} of their throughput
          description: Weigh that against the gain in 'fastdrainctl status' on {{ $labels.instance }}. A higher 'floor' lowers it.

      - alert: FastDrainSwitchedOff
        expr: fastdrain_enabled == 0
        for: 1h
        labels:
          severity: info
        annotations:
          summary: FastDrain on {{ $labels.instance }} is switched off until 'fastdrainctl on'

      - alert: FastDrainConfigUnmatched
        expr: fastdrain_config_unmatched == 1
        for: 15m
        labels:
          severity: info
        annotations:
          summary: '{{ $labels.entry }} in the setting {{ $labels.setting }} matches nothing'
          description: Run 'fastdrainctl doctor' on {{ $labels.instance }}.

      # The daemon removes its file when it stops. A pod's 'instance' changes with each rollout.
      - alert: FastDrainStopped
        expr: group by (host) (max_over_time(fastdrain_info[1d])) unless on (host) fastdrain_info
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: fastdraind on {{ $labels.host }} exports no metrics any more

      - alert: FastDrainConfigRejected
        expr: fastdrain_config_rejected == 1
        labels:
          severity: warning
        annotations:
          summary: The config is bad, so an earlier one is in force
          description: Run 'fastdraind --check-config' on {{ $labels.instance }}.

      - alert: FastDrainStarvedOfCpu
        expr: rate(fastdrain_late_turns_total[10m]) > 1
        for: 10m
        labels:
          severity: info
        annotations:
          summary: The control loop on {{ $labels.instance }} keeps running late
