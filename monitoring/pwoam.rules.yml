# SPDX-License-Identifier: BSD-3-Clause
# Prometheus alert rules for pwoamd. The first expects the scrape job to be named "pwoam".
groups:
  - name: pwoam
    rules:
      - alert: PwoamUnreachable
        expr: up{job="pwoam"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No metrics from pwoamd on {{ $labels.instance }}"
          description: >-
            If pwoamd has stopped, so have its PWs. On the PE, run `systemctl status pwoamd` and
            `pwoamctl show summary`.

      - alert: PwoamPwsDown
        expr: pwoam_peer_pws{state="down"} > 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "PWs down from {{ $labels.instance }} to {{ $labels.peer }}: {{ $value }}"
          description: >-
            On the PE, `pwoamctl show defects` says what is broken and where, and `pwoamctl show
            pw state down` lists the PWs.

      # Counts the scrapes that saw failures, so that one outage of many PWs is no flapping.
      - alert: PwoamBfdFlapping
        expr: sum without (kind) (changes(pwoam_bfd_failures_total[15m])) >= 3
        labels: {severity: warning}
        annotations:
          summary: "PW sessions keep failing on {{ $labels.instance }}"
          description: >-
            Sessions failed at three or more different times within 15 minutes. On the PE, run
            `pwoamctl show events` and `pwoamctl show pw sort flaps`.

      - alert: PwoamPeerBfdDown
        expr: pwoam_peer_bfd_up == 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "IP BFD is down from {{ $labels.instance }} to {{ $labels.peer }}"
          description: >-
            The peer, or the path to it, has failed. On the PE, run `pwoamctl show bfd` and
            `pwoamctl show ports`.

      - alert: PwoamSignallingDown
        expr: pwoam_signalling_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No {{ $labels.protocol }} session from {{ $labels.instance }} to {{ $labels.peer }}"
          description: >-
            On the PE, `pwoamctl show {{ $labels.protocol }}` gives the last error.

      - alert: PwoamPortDown
        expr: pwoam_port_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Port {{ $labels.port }} of {{ $labels.instance }} has no carrier"
          description: >-
            On the PE, run `pwoamctl show ports`; `pwoamctl show defects` counts the PWs that this
            hits.

      - alert: PwoamPortMissingPackets
        expr: rate(pwoam_port_receive_missed_total[2m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Port {{ $labels.port }} of {{ $labels.instance }} loses frames to a full queue"
          description: >-
            Sessions may fail for no fault of the network. On the PE, run `pwoamctl top` and
            `pwoamctl doctor`.

      - alert: PwoamWorkerOverloaded
        expr: rate(pwoam_worker_busy_seconds_total[2m]) > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Worker {{ $labels.worker }} of {{ $labels.instance }} is over 80% busy"
          description: >-
            On the PE, run `pwoamctl top`. Add CPUs to node.workers, or lengthen the BFD
            intervals.

      - alert: PwoamWorkerStalling
        expr: rate(pwoam_worker_stalls_total[2m]) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Worker {{ $labels.worker }} of {{ $labels.instance }} is often kept off its CPU"
          description: >-
            Its packets leave late, and peers may declare sessions Down. On the PE, run `pwoamctl
            show workers` and `pwoamctl doctor`.

      - alert: PwoamReloadRefused
        expr: pwoam_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its configuration file"
          description: >-
            The previous configuration still runs, but a restart may fail. On the PE, `pwoamctl
            reload` tries again and lists the errors.
