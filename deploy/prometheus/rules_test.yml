# promtool test rules rules_test.yml
rule_files: [rules.yml]
evaluation_interval: 2s

tests:
  - name: a seizure fires until it is both over and acknowledged, also across a restart
    interval: 10s
    input_series:
      - {series: 'streammon_alert_active{stream="bed-1", kind="seizure"}', values: "0 1 stale _ 1 0 0 0"}
      - {series: 'streammon_alert_unacknowledged{stream="bed-1", kind="seizure"}', values: "0 1 stale _ 1 1 1 0"}
    alert_rule_test:
      - {eval_time: 4s, alertname: Seizure}
      - &firing
        eval_time: 10s
        alertname: Seizure
        exp_alerts:
          - exp_labels: {stream: bed-1, kind: seizure, priority: high}
            exp_annotations: {summary: The EEG of bed-1 looks like a seizure.}
      - {<<: *firing, eval_time: 30s}
      - {<<: *firing, eval_time: 60s}
      - {eval_time: 72s, alertname: Seizure}

  - name: each kind has its rule, and the precursor advisory has none
    interval: 10s
    input_series:
      - {series: 'up{job="streammon"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="ventricular_arrhythmia"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="seizure_burden"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="asystole"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="tachycardia"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="bradycardia"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="atrial_fibrillation"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="stream_lost"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="name_clash"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="signal_quality"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="overload"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="precursor"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="transition"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="nature_change"}', values: "1"}
    promql_expr_test:
      - expr: count by (alertname, kind, priority) (ALERTS{alertstate="firing"})
        eval_time: 2s
        exp_samples:
          - {value: 1, labels: '{alertname="SeizureBurden", kind="seizure_burden", priority="high"}'}
          - {value: 1, labels: '{alertname="VentricularArrhythmia", kind="ventricular_arrhythmia", priority="high"}'}
          - {value: 1, labels: '{alertname="Asystole", kind="asystole", priority="high"}'}
          - {value: 1, labels: '{alertname="Tachycardia", kind="tachycardia", priority="medium"}'}
          - {value: 1, labels: '{alertname="Bradycardia", kind="bradycardia", priority="medium"}'}
          - {value: 1, labels: '{alertname="AtrialFibrillation", kind="atrial_fibrillation", priority="low"}'}
          - {value: 1, labels: '{alertname="Transition", kind="transition", priority="low"}'}
          - {value: 1, labels: '{alertname="NatureChange", kind="nature_change", priority="low"}'}
          - {value: 1, labels: '{alertname="StreamLost", kind="stream_lost", priority="medium"}'}
          - {value: 1, labels: '{alertname="NameClash", kind="name_clash", priority="medium"}'}
          - {value: 1, labels: '{alertname="BadSignal", kind="signal_quality", priority="low"}'}
          - {value: 1, labels: '{alertname="Overload", kind="overload", priority="low"}'}

  - name: an alert that the monitor sounds has its priority, and so reaches a person
    interval: 10s
    input_series:
      - {series: 'up{job="streammon"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="signal_quality"}', values: "1"}
      - {series: 'streammon_alert_priority{stream="a", kind="signal_quality"}', values: "2"}
      - {series: 'streammon_alert_active{stream="b", kind="signal_quality"}', values: "1"}
      - {series: 'streammon_alert_priority{stream="b", kind="signal_quality"}', values: "1"}
      - {series: 'streammon_alert_active{stream="a", kind="overload"}', values: "1"}
      - {series: 'streammon_alert_priority{stream="a", kind="overload"}', values: "2"}
      - {series: 'streammon_alert_active{stream="a", kind="look_back_short"}', values: "1"}
      - {series: 'streammon_alert_active{stream="streammon", kind="storage_failed"}', values: "1"}
      - {series: 'streammon_alert_active{stream="streammon", kind="source_missing"}', values: "1"}
    promql_expr_test:
      - expr: count by (alertname, stream, priority) (ALERTS{alertstate="firing"})
        eval_time: 2s
        exp_samples:
          - {value: 1, labels: '{alertname="BadSignal", stream="a", priority="medium"}'}
          - {value: 1, labels: '{alertname="BadSignal", stream="b", priority="low"}'}
          - {value: 1, labels: '{alertname="Overload", stream="a", priority="medium"}'}
          - {value: 1, labels: '{alertname="LookBackShort", stream="a", priority="low"}'}
          - {value: 1, labels: '{alertname="StorageFailed", stream="streammon", priority="medium"}'}
          - {value: 1, labels: '{alertname="SourceMissing", stream="streammon", priority="medium"}'}

  - name: a quick restart is forgiven, and what lasts is not
    interval: 4s
    input_series:
      - {series: 'up{job="streammon"}', values: "1 0 0 1 0x30"}
      - {series: 'streammon_analysis_lag_seconds{stream="a"}', values: "0 20 20 0 20x30"}
      - {series: 'streammon_sink_up{sink="webhook"}', values: "1 0 0 1 0x30"}
      - {series: streammon_log_unwritten, values: "0 1 1 0 1x30"}
    promql_expr_test:
      - {expr: 'max_over_time(ALERTS{alertstate="firing"}[1m])', eval_time: 24s}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 90s
        exp_samples:
          - {value: 1, labels: '{alertname="MonitorDown"}'}
          - {value: 1, labels: '{alertname="AnalysisLag"}'}
          - {value: 1, labels: '{alertname="SinkDown"}'}
          - {value: 1, labels: '{alertname="AlertsNotSaved"}'}

  - name: a monitor that is not even scraped is down
    alert_rule_test:
      - eval_time: 12s
        alertname: MonitorDown
        exp_alerts:
          - exp_labels: {job: streammon, priority: high}
            exp_annotations: {summary: "The monitor does not answer, so no stream is being watched."}

  - name: what keeps an alarm from being armed or kept fires, and an EEG bed without ECG does not
    interval: 10s
    input_series:
      - {series: 'up{job="streammon"}', values: "1x20"}
      - {series: 'streammon_alarm_unarmed{stream="a", kind="seizure", reason="bad signal"}', values: "1x20"}
      - {series: 'streammon_alarm_unarmed{stream="b", kind="asystole", reason="no such channel"}', values: "1x20"}
      - {series: 'streammon_alarm_unarmed{stream="c", kind="asystole", reason="no such channel"}', values: "1x20"}
      - {series: 'streammon_alarm_unarmed{stream="c", kind="seizure", reason="no such channel"}', values: "1x20"}
      - {series: 'streammon_alarm_unarmed{stream="d", kind="seizure", reason="standby"}', values: "1x20"}
      - {series: 'streammon_outbox_refused{sink="notify"}', values: "2x20"}
      - {series: 'streammon_alert_active{stream="streammon", kind="storage_full"}', values: "1x20"}
    promql_expr_test:
      - expr: count by (alertname, stream) (ALERTS{alertstate="firing"})
        eval_time: 150s
        exp_samples:
          - {value: 1, labels: '{alertname="AlarmNotArmed", stream="a"}'}
          - {value: 1, labels: '{alertname="StreamUnwatched", stream="c"}'}
          - {value: 1, labels: '{alertname="SinkRefuses"}'}
          - {value: 1, labels: '{alertname="StorageFull", stream="streammon"}'}

  - name: regimes that alternate and tests that are skipped for long fire, and a calm stream does not
    interval: 1m
    input_series:
      - {series: 'up{job="streammon"}', values: "1x60"}
      - {series: 'streammon_regime_changes_total{stream="a"}', values: "0+1x60"}
      - {series: 'streammon_regime_changes_total{stream="b"}', values: "0x50 3x10"}
      - {series: 'streammon_windows_skipped_total{stream="a", measure="surrogate_tests"}', values: "0+1x60"}
      - {series: 'streammon_windows_skipped_total{stream="b", measure="surrogate_tests"}', values: "0x50 9x10"}
      - {series: 'streammon_nature{stream="a", channel="C3", verdict="nonlinear"}', values: "1x60"}
      - {series: 'streammon_nature{stream="a", channel="C4", verdict="linear"}', values: "1x60"}
      - {series: 'streammon_nature{stream="b", channel="C3", verdict="linear"}', values: "1x60"}
    promql_expr_test:
      - expr: count by (alertname, stream) (ALERTS{alertstate="firing"})
        eval_time: 1h
        exp_samples:
          - {value: 1, labels: '{alertname="RegimesAlternate", stream="a"}'}
          - {value: 1, labels: '{alertname="SurrogateTestsSkipped", stream="a"}'}
      - expr: sum by (stream) (streammon:nonlinear_channels:ratio)
        eval_time: 1h
        exp_samples: [{value: 0.5, labels: '{stream="a"}'}, {value: 0, labels: '{stream="b"}'}]
      - expr: round(streammon:regime_changes:1h)
        eval_time: 1h
        exp_samples: [{value: 60, labels: '{stream="a"}'}, {value: 3, labels: '{stream="b"}'}]
