server.address: 127.0.0.1

# A real application reads this from its environment.
payments.webhook-secret: sample-secret

rate-limit:
  memory.file: target/paid-api/rate-limits
  usage.path: /v1/usage
  rules:
    - name: api
      path: /v1/**
      bucket-key: "{user}"
      limit-bean: plans
      limit: 5/1s
      quota: 100/month
      quota-count: successes
      warn-at: [80%, 100%]
      keep-usage: 60d
