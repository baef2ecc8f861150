server:
  address: 127.0.0.1
  tomcat:
    max-keep-alive-requests: -1
spring:
  main:
    banner-mode: "off"
logging:
  level:
    root: warn
rate-limit:
  enabled: false
bucket4j:
  enabled: false
---
spring.config.activate.on-profile: rate-limit-memory | rate-limit-redis | rate-limit-fleet | rate-limit-lease-100ms | rate-limit-lease-5s
rate-limit:
  enabled: true
  rules:
    - name: hello
      path: /hello
      bucket-key: "{header.X-Client}"
      limit: 100000000/1d
    - name: scarce
      path: /scarce
      bucket-key: "{header.X-Client}"
      limit: 10/1d
---
spring.config.activate.on-profile: rate-limit-redis | rate-limit-fleet | rate-limit-plan | rate-limit-quota | rate-limit-billed | rate-limit-lease-100ms | rate-limit-lease-5s
rate-limit:
  redis:
    url: redis://127.0.0.1:${redis-port}
  # A request that Redis did not decide then shows as a 503, which fails the run.
  on-failure: closed
---
spring.config.activate.on-profile: rate-limit-plan
rate-limit:
  enabled: true
  rules:
    - name: plan
      path: /hello
      bucket-key: "{header.X-Client}"
      limit: 100000000/1d
      quota: 1000000000/month
      concurrency: 100
    - name: scarce
      path: /scarce
      bucket-key: "{header.X-Client}"
      limit: 10/1d
---
spring.config.activate.on-profile: rate-limit-quota | rate-limit-billed
rate-limit:
  enabled: true
  policies:
    monthly:
      quota: 1000000000/month
  rules:
    - name: hello
      path: /hello
      bucket-key: "{header.X-Client}"
      policy: monthly
    - name: scarce
      path: /scarce
      bucket-key: "{header.X-Client}"
      limit: 10/1d
---
spring.config.activate.on-profile: rate-limit-billed
rate-limit.policies.monthly:
  overage: 20%
  warn-at: [80%, 100%]
  keep-usage: 60d
---
spring.config.activate.on-profile: rate-limit-lease-100ms
rate-limit.redis.lease: 100ms
---
spring.config.activate.on-profile: rate-limit-lease-5s
rate-limit.redis.lease: 5s
---
spring.config.activate.on-profile: bucket4j-memory | bucket4j-redis
bucket4j:
  enabled: true
  filters:
    - cache-name: buckets
      url: /hello
      rate-limits:
        - cache-key: getHeader('X-Client')
          bandwidths:
            - capacity: 100000000
              time: 1
              unit: days
    - cache-name: buckets
      url: /scarce
      rate-limits:
        - cache-key: getHeader('X-Client')
          bandwidths:
            - capacity: 10
              time: 1
              unit: days
---
spring.config.activate.on-profile: bucket4j-memory
spring:
  cache:
    type: jcache
    cache-names: buckets
bucket4j:
  cache-to-use: jcache
---
spring.config.activate.on-profile: bucket4j-redis
bucket4j:
  cache-to-use: redis-jedis
---
spring.config.activate.on-profile: rate-limit-fleet
# Its denials must not reach the profile that it is compared with.
rate-limit.redis.key-prefix: "fleetwide:"
---
spring.config.activate.on-profile: shedding | shedding-on
rate-limit.shedding.enabled: true
---
spring.config.activate.on-profile: shedding
logging.level.dev.ratelimit: error
rate-limit:
  enabled: true
  signatures: ["{header.X-Plan}:{header.X-Client}"]
  exclude-paths: /control/**
  rules:
    - { name: pro, pattern: "pro:*", limit: 100000/1s, priority: high }
    - { name: free, pattern: "free:*", limit: 100000/1s, priority: low }
---
spring.config.activate.on-profile: loaded
logging.level.org.springframework.web: error
server.tomcat.accept-count: 1000
