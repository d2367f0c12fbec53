route:
  receiver: pager
  # Each alert is a group of its own, so none waits for another.
  group_by: ["..."]
  group_wait: 0s
  group_interval: 10s
  repeat_interval: 5m
  routes:
    # Advisories and notices are for the dashboard.
    - matchers: ['priority="low"']
      receiver: nobody

receivers:
  - name: nobody
  - name: pager
    webhook_configs:
      - url: http://pager.example/alerts  # yours
