# Alert rules for gaitid. Scrape jobs must be called gaitid or gaitid-SOMETHING.
groups:
  - name: gaitid
    rules:
      - alert: GaitidTargetDown
        expr: up{job=~"gaitid(-.*)?"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          description: Check it with `gaitid status`.

      - alert: GaitidNotRecognising
        expr: gaitid_part_up{part!="mqtt"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Walks are not being recognised: {{ $labels.part }} is down."
          description: The server's /readyz gives the reason.

      - alert: GaitidProcessStuck
        expr: gaitid_process_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.process }} runs but does not answer."
          description: Read its log, then restart it.

      - alert: GaitidProcessRestarting
        expr: changes(process_start_time_seconds{job=~"gaitid(-.*)?"}[30m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "A process on {{ $labels.instance }} keeps restarting."
          description: Its log has the cause.

      - alert: GaitidWorkersBehind
        expr: sum(gaitid_consumer_lag) > 1000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} frames are waiting for a worker."
          description: Raise count under [worker], or run workers on more machines.

      - alert: GaitidDecisionsSlow
        expr: >-
          histogram_quantile(0.95, sum by (le) (rate(gaitid_decision_latency_seconds_bucket[10m]))) > 5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: One decision in twenty takes more than 5 s.
          description: Check the workers' load, and the clocks of the producers.

      - alert: GaitidHistoryBehind
        expr: gaitid_history_lag_records > 1000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: History and presence are behind the decisions.
          description: Check the disk of the server's data directory.

      - alert: GaitidFramesRejected
        expr: sum by (reason) (increase(gaitid_frames_rejected_total[10m])) > 10
        labels: {severity: warning}
        annotations:
          summary: "Frames are being rejected as {{ $labels.reason }}."
          description: The topic gaitid.rejected holds each one with its cause.

      - alert: GaitidSensorSilent
        expr: gaitid_sensors{status="silent"} > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Silent sensors: {{ $value }}."
          description: The dashboard's Sensors page says which.

      - alert: GaitidSensorUnhealthy
        expr: gaitid_sensors{status="problem"} > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Sensors with a problem: {{ $value }}."
          description: The dashboard's Sensors page says what is wrong.

      - alert: GaitidProducerCutOff
        expr: gaitid_producer_kafka_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The producer of {{ $labels.sensor }} cannot reach Kafka."
          description: It keeps frames on disk until its spool is full.

      - alert: GaitidFramesLost
        expr: increase(gaitid_producer_frames_dropped_total[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "The producer of {{ $labels.sensor }} is losing frames ({{ $labels.reason }})."
          description: Bring Kafka back, or free space on the producer's disk.

      - alert: GaitidHomeAssistantCutOff
        expr: gaitid_part_up{part="mqtt"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The MQTT broker cannot be reached.
          description: Check the broker and the settings under [mqtt].

      - alert: GaitidSignInFailures
        expr: increase(gaitid_sign_in_failures_total[10m]) > 20
        labels: {severity: warning}
        annotations:
          summary: Wrong tokens keep being sent.
          description: A client has an old token, or somebody is guessing.
