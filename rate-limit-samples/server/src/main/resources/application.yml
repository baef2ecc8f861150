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
