# Every version must start on this, so it holds only what the first release had.
rate-limit:
  policies:
    window: {limit: 5/1m, algorithm: sliding-window}
    bucket: {burst: 5, refill: 1/1m}
  rules:
    - {name: once, path: /once, methods: GET, ips: 127.0.0.0/8, limit: 1/1h, algorithm: sliding-window, on-failure: closed}
    - {name: shadow, path: /once, group: trial, shadow: true, burst: 1, refill: 1/1h, bucket-key: "{ip}"}
    - {name: exempt, path: /exempt, exempt: true}
    - {name: counted, path: /counted, policy: window, cost: 2, count: failures}
    - {name: beans, pattern: "*:GET:/beans", policy: bucket, cost-bean: cost, count: failures, success-bean: success}
