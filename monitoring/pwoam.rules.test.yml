# SPDX-License-Identifier: BSD-3-Clause
# For `promtool test rules`: each alert is quiet at first, and fires for the first series alone.
rule_files: [pwoam.rules.yml]
tests:
  - interval: 1m
    input_series:
      - series: 'up{job="pwoam", instance="pe1"}'
        values: 1 0x20
      - series: 'up{job="other", instance="pe1"}'
        values: 0x20
    alert_rule_test:
      - {alertname: PwoamUnreachable, eval_time: 1m}
      - alertname: PwoamUnreachable
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "pe1", job: "pwoam"}
            exp_annotations:
              summary: "No metrics from pwoamd on pe1"
              description: >-
                If pwoamd has stopped, so have its PWs. On the PE, run `systemctl status pwoamd`
                and `pwoamctl show summary`.

  - interval: 1m
    input_series:
      - series: 'pwoam_peer_pws{peer="far", state="down", instance="pe1"}'
        values: 0 3x20
      - series: 'pwoam_peer_pws{peer="far", state="shutdown", instance="pe1"}'
        values: 5x20
      - series: 'pwoam_peer_pws{peer="far", state="remote-shutdown", instance="pe1"}'
        values: 5x20
    alert_rule_test:
      - {alertname: PwoamPwsDown, eval_time: 1m}
      - alertname: PwoamPwsDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "pe1", peer: "far", state: "down"}
            exp_annotations:
              summary: "PWs down from pe1 to far: 3"
              description: >-
                On the PE, `pwoamctl show defects` says what is broken and where, and `pwoamctl
                show pw state down` lists the PWs.

  - interval: 1m
    input_series:
      - series: 'pwoam_bfd_failures_total{kind="bfd", instance="pe1"}'
        values: 0+1x20
      - series: 'pwoam_bfd_failures_total{kind="bfd", instance="one-outage"}'
        values: 0 5000x20
    alert_rule_test:
      - {alertname: PwoamBfdFlapping, eval_time: 1m}
      - alertname: PwoamBfdFlapping
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "pe1"}
            exp_annotations:
              summary: "PW sessions keep failing on pe1"
              description: >-
                Sessions failed at three or more different times within 15 minutes. On the PE, run
                `pwoamctl show events` and `pwoamctl show pw sort flaps`.

  - interval: 1m
    input_series:
      - series: 'pwoam_peer_bfd_up{peer="far", instance="pe1"}'
        values: 1 0x20
    alert_rule_test:
      - {alertname: PwoamPeerBfdDown, eval_time: 1m}
      - alertname: PwoamPeerBfdDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "pe1", peer: "far"}
            exp_annotations:
              summary: "IP BFD is down from pe1 to far"
              description: >-
                The peer, or the path to it, has failed. On the PE, run `pwoamctl show bfd` and
                `pwoamctl show ports`.

  - interval: 1m
    input_series:
      - series: 'pwoam_signalling_up{protocol="ldp", peer="far", instance="pe1"}'
        values: 1 0x20
    alert_rule_test:
      - {alertname: PwoamSignallingDown, eval_time: 1m}
      - alertname: PwoamSignallingDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "pe1", protocol: "ldp", peer: "far"}
            exp_annotations:
              summary: "No ldp session from pe1 to far"
              description: >-
                On the PE, `pwoamctl show ldp` gives the last error.

  - interval: 1m
    input_series:
      - series: 'pwoam_port_up{port="core", instance="pe1"}'
        values: 1 0x20
    alert_rule_test:
      - {alertname: PwoamPortDown, eval_time: 1m}
      - alertname: PwoamPortDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "pe1", port: "core"}
            exp_annotations:
              summary: "Port core of pe1 has no carrier"
              description: >-
                On the PE, run `pwoamctl show ports`; `pwoamctl show defects` counts the PWs that
                this hits.

  - interval: 1m
    input_series:
      - series: 'pwoam_port_receive_missed_total{port="core", instance="pe1"}'
        values: 0+10x20
    alert_rule_test:
      - {alertname: PwoamPortMissingPackets, eval_time: 1m}
      - alertname: PwoamPortMissingPackets
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "pe1", port: "core"}
            exp_annotations:
              summary: "Port core of pe1 loses frames to a full queue"
              description: >-
                Sessions may fail for no fault of the network. On the PE, run `pwoamctl top` and
                `pwoamctl doctor`.

  - interval: 1m
    input_series:
      - series: 'pwoam_worker_busy_seconds_total{worker="0", instance="pe1"}'
        values: 0+55x20
      - series: 'pwoam_worker_busy_seconds_total{worker="1", instance="pe1"}'
        values: 0+40x20
    alert_rule_test:
      - {alertname: PwoamWorkerOverloaded, eval_time: 1m}
      - alertname: PwoamWorkerOverloaded
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "pe1", worker: "0"}
            exp_annotations:
              summary: "Worker 0 of pe1 is over 80% busy"
              description: >-
                On the PE, run `pwoamctl top`. Add CPUs to node.workers, or lengthen the BFD
                intervals.

  - interval: 1m
    input_series:
      - series: 'pwoam_worker_stalls_total{worker="0", instance="pe1"}'
        values: 0+200x20
      - series: 'pwoam_worker_stalls_total{worker="1", instance="pe1"}'
        values: 0+5x20
    alert_rule_test:
      - {alertname: PwoamWorkerStalling, eval_time: 1m}
      - alertname: PwoamWorkerStalling
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "pe1", worker: "0"}
            exp_annotations:
              summary: "Worker 0 of pe1 is often kept off its CPU"
              description: >-
                Its packets leave late, and peers may declare sessions Down. On the PE, run
                `pwoamctl show workers` and `pwoamctl doctor`.

  - interval: 1m
    input_series:
      - series: 'pwoam_config_last_reload_successful{job="pwoam", instance="pe1"}'
        values: 1 0x20
    alert_rule_test:
      - {alertname: PwoamReloadRefused, eval_time: 1m}
      - alertname: PwoamReloadRefused
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "pe1", job: "pwoam"}
            exp_annotations:
              summary: "pe1 refused its configuration file"
              description: >-
                The previous configuration still runs, but a restart may fail. On the PE,
                `pwoamctl reload` tries again and lists the errors.
