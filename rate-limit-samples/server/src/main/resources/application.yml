spring:
  application:
    name: rate-limit-server
  main:
    banner-mode: "off"

server:
  # Any other address needs rate-limit.api.token.
  address: 127.0.0.1
  port: 8080

rate-limit:
  api:
    enabled: true
  redis:
    # A timeout is a 500 here, not a request let through, so a busy moment is worth waiting out.
    timeout: 1s
