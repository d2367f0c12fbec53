groups:
  # Leave this group out if the monitor has alertmanager.urls, or each alarm comes twice.
  - name: streammon-alarms
    rules:
      # Open, or latched. It looks back, so that a monitor's restart does not resolve an alarm.
      - record: streammon:alert_firing
        expr: |
          max by (instance, stream, kind) (
            last_over_time(streammon_alert_active[1m]) > 0
            or last_over_time(streammon_alert_unacknowledged[1m]) > 0
          )
      - record: streammon:alert_sounds
        expr: max by (instance, stream, kind) (last_over_time(streammon_alert_priority[1m])) > 1
      - alert: Seizure
        expr: streammon:alert_firing{kind="seizure"} == 1
        labels: {priority: high}
        annotations: {summary: "The EEG of {{ $labels.stream }} looks like a seizure."}
      - alert: SeizureBurden
        expr: streammon:alert_firing{kind="seizure_burden"} == 1
        labels: {priority: high}
        annotations: {summary: "The EEG of {{ $labels.stream }} may show status epilepticus."}
      - alert: VentricularArrhythmia
        expr: streammon:alert_firing{kind="ventricular_arrhythmia"} == 1
        labels: {priority: high}
        annotations: {summary: "The ECG of {{ $labels.stream }} looks like a ventricular arrhythmia."}
      - alert: Asystole
        expr: streammon:alert_firing{kind="asystole"} == 1
        labels: {priority: high}
        annotations: {summary: "The ECG of {{ $labels.stream }} shows no beat."}
      - alert: Tachycardia
        expr: streammon:alert_firing{kind="tachycardia"} == 1
        labels: {priority: medium}
        annotations: {summary: "The heart rate of {{ $labels.stream }} is above its limit."}
      - alert: Bradycardia
        expr: streammon:alert_firing{kind="bradycardia"} == 1
        labels: {priority: medium}
        annotations: {summary: "The heart rate of {{ $labels.stream }} is below its limit."}
      - alert: AtrialFibrillation
        expr: streammon:alert_firing{kind="atrial_fibrillation"} == 1
        labels: {priority: low}
        annotations: {summary: "The ECG of {{ $labels.stream }} looks like atrial fibrillation."}
      - alert: Transition
        expr: streammon:alert_firing{kind="transition"} == 1
        labels: {priority: low}
        annotations: {summary: "{{ $labels.stream }} is in a regime that is new or rare for it."}
      - alert: NatureChange
        expr: streammon:alert_firing{kind="nature_change"} == 1
        labels: {priority: low}
        annotations: {summary: "The surrogate tests' verdict on {{ $labels.stream }} has changed."}
      - alert: StreamLost
        expr: streammon:alert_firing{kind="stream_lost"} == 1
        labels: {priority: medium}
        annotations: {summary: "No signal comes from {{ $labels.stream }}."}
      - alert: NameClash
        expr: streammon:alert_firing{kind="name_clash"} == 1
        labels: {priority: medium}
        annotations: {summary: "Two senders are using the name {{ $labels.stream }}."}
      - alert: BadSignal
        expr: streammon:alert_firing{kind="signal_quality"} == 1 unless streammon:alert_sounds
        labels: {priority: low}
        annotations: {summary: "A channel of {{ $labels.stream }} is bad."}
      - alert: BadSignal
        expr: streammon:alert_sounds{kind="signal_quality"}
        labels: {priority: medium}
        annotations: {summary: "No usable EEG, or no usable ECG, is left on {{ $labels.stream }}."}
      - alert: LookBackShort
        expr: streammon:alert_firing{kind="look_back_short"} == 1
        labels: {priority: low}
        annotations: {summary: "The look-back of {{ $labels.stream }} is cut short for want of room."}
      - alert: Overload
        expr: streammon:alert_sounds{kind="overload"}
        labels: {priority: medium}
        annotations: {summary: "Alarms for {{ $labels.stream }} may be late or missing."}
      - alert: Overload
        expr: streammon:alert_firing{kind="overload"} == 1 unless streammon:alert_sounds
        labels: {priority: low}
        annotations: {summary: "The monitor is shedding work on {{ $labels.stream }}."}

  - name: streammon-dynamics
    rules:
      - record: streammon:regime_changes:1h
        expr: increase(streammon_regime_changes_total[1h])
      # Of the channels that have a verdict in the present regime.
      - record: streammon:nonlinear_channels:ratio
        expr: |
          (
            count by (instance, stream) (streammon_nature{verdict!="linear"})
            or 0 * count by (instance, stream) (streammon_nature)
          ) / count by (instance, stream) (streammon_nature)
      # Familiar regimes raise no transition, however fast they take turns.
      - alert: RegimesAlternate
        expr: increase(streammon_regime_changes_total[15m]) > 10
        labels: {priority: low}
        annotations: {summary: "{{ $labels.stream }} has changed regime over 10 times in 15 minutes."}
      - alert: SurrogateTestsSkipped
        expr: increase(streammon_windows_skipped_total{measure="surrogate_tests"}[10m]) > 0
        for: 30m
        labels: {priority: low}
        annotations: {summary: "The surrogate tests of {{ $labels.stream }} do not keep up."}

  - name: streammon-itself
    rules:
      - alert: MonitorDown
        expr: up{job="streammon"} == 0 or absent(up{job="streammon"})
        for: 10s
        labels: {priority: high}
        annotations: {summary: "The monitor does not answer, so no stream is being watched."}
      - alert: AnalysisLag
        expr: streammon_analysis_lag_seconds > 10
        for: 20s
        labels: {priority: medium}
        annotations: {summary: "Alarms for {{ $labels.stream }} are over 10 s late."}
      # Lost streams have their own alarm, and standby is somebody's choice.
      - alert: AlarmNotArmed
        expr: |
          streammon_alarm_unarmed{
            kind=~"seizure|ventricular_arrhythmia|asystole",
            reason=~"learning|bad signal|rate too low|analysis failing|analysis behind"
          } == 1
        for: 2m
        labels: {priority: medium}
        annotations: {summary: "The {{ $labels.kind }} alarm of {{ $labels.stream }} is not armed: {{ $labels.reason }}."}
      - alert: StreamUnwatched
        expr: |
          count by (instance, stream) (
            streammon_alarm_unarmed{kind=~"seizure|asystole", reason=~"no such channel|rate too low"}
          ) == 2
        for: 2m
        labels: {priority: low}
        annotations: {summary: "No seizure or cardiac alarm can watch {{ $labels.stream }}."}
      - alert: SinkRefuses
        expr: streammon_outbox_refused > 0
        labels: {priority: low}
        annotations: {summary: "{{ $labels.sink }} has refused alerts; see `streammon alerts refused`."}
      - alert: StorageFull
        expr: streammon_alert_active{kind="storage_full"} == 1
        labels: {priority: medium}
        annotations: {summary: "The monitor's state directory is full."}
      - alert: StorageFailed
        expr: streammon_alert_active{kind="storage_failed"} == 1
        labels: {priority: medium}
        annotations: {summary: "The monitor's state directory fails, or was damaged."}
      - alert: SourceMissing
        expr: streammon_alert_active{kind="source_missing"} == 1
        labels: {priority: medium}
        annotations: {summary: "One of the monitor's sources has brought no stream."}
      - alert: SinkDown
        expr: streammon_sink_up == 0
        for: 1m
        labels: {priority: medium}
        annotations: {summary: "Alerts are not reaching {{ $labels.sink }}."}
      - alert: AlertsNotSaved
        expr: streammon_log_unwritten > 0
        for: 10s
        labels: {priority: medium}
        annotations: {summary: "The monitor cannot write its alert log."}
