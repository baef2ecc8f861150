# For promtool. Each alert is quiet at first, and then fires for the right series alone.
rule_files: [../../../../../docs/monitoring/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'throttle_store_down{job="shop",instance="a"}', values: '0 1 0 0 1 1 1' }
      - { series: 'throttle_store_down{job="shop",instance="b"}', values: '0x6' }
    alert_rule_test:
      - { alertname: RateLimitStoreDown, eval_time: 3m, exp_alerts: [] }
      - alertname: RateLimitStoreDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: { job: shop, severity: critical }
            exp_annotations:
              summary: The rate limiter of shop cannot reach Redis, or a shard of it

  - interval: 1m
    input_series:
      - { series: 'throttle_redis_error_total{job="shop"}', values: '0 0 2x10 2+600x10' }
    alert_rule_test:
      - { alertname: RateLimitFailingOpen, eval_time: 8m, exp_alerts: [] }
      - alertname: RateLimitFailingOpen
        eval_time: 18m
        exp_alerts:
          - exp_labels: { job: shop, severity: critical }
            exp_annotations:
              summary: Requests to shop are decided by on-failure, which by default limits and bills nothing

  # "scrapers" has always rejected as much, "trial" is in shadow, and "login" rejects little of its traffic.
  - interval: 1m
    input_series:
      - { series: 'throttle_rejected_total{job="shop",rule="api",shadow="false"}', values: '0x120 0+3000x30' }
      - { series: 'throttle_allowed_total{job="shop",rule="api"}', values: '0+6000x150' }
      - { series: 'throttle_rejected_total{job="shop",rule="scrapers",shadow="false"}', values: '0+3000x150' }
      - { series: 'throttle_allowed_total{job="shop",rule="scrapers"}', values: '0+6000x150' }
      - { series: 'throttle_rejected_total{job="shop",rule="trial",shadow="true"}', values: '0x120 0+3000x30' }
      - { series: 'throttle_allowed_total{job="shop",rule="trial"}', values: '0+6000x150' }
      - { series: 'throttle_rejected_total{job="shop",rule="login",shadow="false"}', values: '0x120 0+120x30' }
      - { series: 'throttle_allowed_total{job="shop",rule="login"}', values: '0+6000x150' }
    alert_rule_test:
      - { alertname: RateLimitRejectingMuch, eval_time: 119m, exp_alerts: [] }
      - alertname: RateLimitRejectingMuch
        eval_time: 132m
        exp_alerts:
          - exp_labels: { job: shop, severity: warning, rule: api }
            exp_annotations:
              summary: The rule api of shop rejects far more than it did

  - interval: 1m
    input_series:
      - { series: 'throttle_load_errors{job="shop"}', values: '0x5 1x40' }
      - { series: 'throttle_reload_error_total{job="shop"}', values: '0x5 1x40' }
    alert_rule_test:
      - { alertname: RateLimitReloadFailed, eval_time: 4m, exp_alerts: [] }
      - alertname: RateLimitReloadFailed
        eval_time: 40m
        exp_alerts:
          - exp_labels: { job: shop, severity: warning }
            exp_annotations:
              summary: The latest rate limit rules of shop are not all in force

  - interval: 1m
    input_series:
      - { series: 'throttle_evicted_total{job="shop"}', values: '7x15 9x5' }
    alert_rule_test:
      - { alertname: RateLimitEvicting, eval_time: 14m, exp_alerts: [] }
      - alertname: RateLimitEvicting
        eval_time: 17m
        exp_alerts:
          - exp_labels: { job: shop, severity: warning }
            exp_annotations:
              summary: The store of shop is full, and forgets what clients have used

  - interval: 1m
    input_series:
      - { series: 'throttle_bean_error_total{job="shop"}', values: '0 1x10 1+60x15' }
    alert_rule_test:
      - { alertname: RateLimitBeanFailing, eval_time: 9m, exp_alerts: [] }
      - alertname: RateLimitBeanFailing
        eval_time: 22m
        exp_alerts:
          - exp_labels: { job: shop, severity: warning }
            exp_annotations:
              summary: A bean that gives shop its limits, costs or keys keeps failing

  - interval: 15s
    input_series:
      - { series: 'throttle_shed_total{job="shop",priority="low",shadow="false"}', values: '0x4 200x20 200+300x40' }
      - { series: 'throttle_shed_total{job="shop",priority="high",shadow="false"}', values: '0x44 0+30x21' }
      - { series: 'throttle_shed_total{job="trial",priority="high",shadow="true"}', values: '0+300x66' }
    alert_rule_test:
      - { alertname: RateLimitShedding, eval_time: 4m, exp_alerts: [] }
      - { alertname: RateLimitSheddingHighPriority, eval_time: 11m, exp_alerts: [] }
      - alertname: RateLimitShedding
        eval_time: 11m
        exp_alerts:
          - exp_labels: { job: shop, severity: warning }
            exp_annotations:
              summary: shop is overloaded, and answers some requests with 503
      - alertname: RateLimitSheddingHighPriority
        eval_time: 16m
        exp_alerts:
          - exp_labels: { job: shop, severity: critical }
            exp_annotations:
              summary: shop cannot even serve its requests of high priority
