server:
  address: 127.0.0.1
  port: 8080

spring:
  application:
    name: demo

management:
  endpoints:
    web:
      exposure:
        include: health, metrics, ratelimit
  endpoint:
    # The dashboard is at /actuator/ratelimit/dashboard. It may write without a login only because this is loopback.
    ratelimit:
      access: unrestricted

rate-limit:
  # Headers keep this easy to try with curl. With Spring Security, write {claim.tenant}:{user}.
  signatures:
    - "{header.X-Tenant}:{header.X-User}"
    - "{header.X-Tenant}:{header.X-User}:{path}"
  policies:
    enterprise:
      limit: 60/1m
      quota: 10000/month
      concurrency: 4
  rules:
    - name: login
      path: /login
      methods: POST
      limit: 5/5m
      ban: [15m, 1h, 1d]
      bucket-key: "{ip}"
      count: failures

    # Shows whom a tighter limit on searching would reject, and rejects no one.
    - name: search-trial
      pattern: "*:*:/api/search"
      bucket-key: "{0}:{1}"
      limit: 2/1m
      shadow: true

    - name: enterprise-user
      path: /api/**
      pattern: "globex:*"
      bucket-key: "{header.X-Tenant}:{header.X-User}"
      policy: enterprise
      quota-count: successes

    - name: user
      path: /api/**
      pattern: "*:*"
      bucket-key: "{0}:{1}"
      limit: 5/1m

    # In a group of its own, so it applies as well.
    - name: tenant
      group: tenants
      path: /api/**
      bucket-key: "{header.X-Tenant}"
      limit: [50/1s, 1000/1h]

    # Charges only what was not found, once that is known, and stays out of the headers.
    - name: scanners
      group: scanners
      bucket-key: "{ip}"
      limit: 20/1m
      count: 404
      hold: false
      send-headers: false
