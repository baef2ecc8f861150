openapi: 3.0.3
info:
  title: rate-limit HTTP service
  version: 0.3.0
  description: >-
    Token buckets over HTTP. A key holds `requests` tokens and refills them continuously over `window_ms`.
    A body is a JSON object in UTF-8, of at most 4,096 bytes.
    A method that a path does not list gets 405 and the error `method_not_allowed`.
servers:
  - url: http://127.0.0.1:8080
security:
  - token: []
  - {}
paths:
  /health:
    get:
      operationId: health
      summary: Tell whether the process is up, without asking the store
      security: []
      responses:
        "200":
          description: The process is up
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Health" }
  /ready:
    get:
      operationId: ready
      summary: Tell whether the store can decide
      security: []
      responses:
        "200":
          description: The store answers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Ready" }
        "503":
          description: Redis does not answer
          content:
            application/json:
              schema: { $ref: "#/components/schemas/NotReady" }
  /rate-limit/{key}:
    parameters:
      - $ref: "#/components/parameters/Key"
    post:
      operationId: configure
      summary: Give a key a limit that stays until it is deleted
      description: A key that exists keeps its tokens, up to the new capacity.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Limit" }
      responses:
        "200":
          description: The limit is stored
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Configured" }
        "400": { $ref: "#/components/responses/Invalid" }
        "401": { $ref: "#/components/responses/Unauthorized" }
        "500": { $ref: "#/components/responses/Failed" }
    get:
      operationId: read
      summary: Read a key without charging it
      responses:
        "200":
          description: The key's bucket
          content:
            application/json:
              schema: { $ref: "#/components/schemas/State" }
        "400": { $ref: "#/components/responses/Invalid" }
        "401": { $ref: "#/components/responses/Unauthorized" }
        "404": { $ref: "#/components/responses/NotFound" }
        "500": { $ref: "#/components/responses/Failed" }
    delete:
      operationId: delete
      summary: Forget a key
      responses:
        "200":
          description: The key is gone
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Deleted" }
        "400": { $ref: "#/components/responses/Invalid" }
        "401": { $ref: "#/components/responses/Unauthorized" }
        "404": { $ref: "#/components/responses/NotFound" }
        "500": { $ref: "#/components/responses/Failed" }
  /rate-limit/{key}/check:
    parameters:
      - $ref: "#/components/parameters/Key"
    post:
      operationId: check
      summary: Take tokens from a key, all or none
      description: >-
        `requests` and `window_ms`, given together, create a missing key in the same atomic step. Such a key goes
        after a day without a check. They never change a key that exists.
      requestBody:
        required: false
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Check" }
      responses:
        "200":
          description: The tokens were taken
          headers:
            X-RateLimit-Limit: { $ref: "#/components/headers/Limit" }
            X-RateLimit-Remaining: { $ref: "#/components/headers/Remaining" }
            X-RateLimit-Reset: { $ref: "#/components/headers/Reset" }
            X-RateLimit-Window: { $ref: "#/components/headers/Window" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Allowed" }
        "400": { $ref: "#/components/responses/Invalid" }
        "401": { $ref: "#/components/responses/Unauthorized" }
        "404": { $ref: "#/components/responses/NotFound" }
        "429":
          description: Too few tokens are left, and none were taken
          headers:
            Retry-After: { $ref: "#/components/headers/RetryAfter" }
            X-RateLimit-Limit: { $ref: "#/components/headers/Limit" }
            X-RateLimit-Remaining: { $ref: "#/components/headers/Remaining" }
            X-RateLimit-Reset: { $ref: "#/components/headers/Reset" }
            X-RateLimit-Window: { $ref: "#/components/headers/Window" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Rejected" }
        "500": { $ref: "#/components/responses/Failed" }
components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: The value of `rate-limit.api.token`. A service without one answers only programs on its own machine.
  parameters:
    Key:
      name: key
      in: path
      required: true
      schema: { $ref: "#/components/schemas/Key" }
  headers:
    Limit:
      description: The key's capacity
      schema: { type: integer, format: int64 }
    Remaining:
      description: Whole tokens left
      schema: { type: integer, format: int64 }
    Reset:
      description: Unix second at which the bucket is full
      schema: { type: integer, format: int64 }
    Window:
      description: The key's window, in milliseconds
      schema: { type: integer }
    RetryAfter:
      description: Seconds after which the same check passes; 86400 if its tokens exceed the capacity
      schema: { type: integer, minimum: 1 }
  responses:
    Invalid:
      description: "`invalid_key`, or `validation_error` for a body that is malformed, too large, too slow or out of range"
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Error" }
    Unauthorized:
      description: "`unauthorized`: a missing or wrong token or, where there is none, a web page or a proxy"
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Error" }
    NotFound:
      description: "`not_found`: the key has no limit"
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Error" }
    Failed:
      description: "`redis_error` if Redis did not confirm the operation, else `internal_error`"
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Error" }
  schemas:
    Key:
      type: string
      pattern: "^[A-Za-z0-9_:.-]{1,256}$"
    Requests:
      description: Tokens. The maximum is the setting `rate-limit.api.max-requests`.
      type: integer
      format: int64
      minimum: 1
      maximum: 10000
    WindowMs:
      description: Milliseconds in which an empty bucket fills
      type: integer
      minimum: 1000
      maximum: 86400000
    Remaining:
      description: Whole tokens left
      type: integer
      format: int64
      minimum: 0
    ResetTime:
      description: Unix second at which the bucket is full
      type: integer
      format: int64
    Limit:
      type: object
      required: [requests, window_ms]
      additionalProperties: false
      properties:
        requests: { $ref: "#/components/schemas/Requests" }
        window_ms: { $ref: "#/components/schemas/WindowMs" }
    Check:
      description: "`tokens` is 1 if left out."
      type: object
      additionalProperties: false
      properties:
        tokens: { $ref: "#/components/schemas/Requests" }
        requests: { $ref: "#/components/schemas/Requests" }
        window_ms: { $ref: "#/components/schemas/WindowMs" }
    Health:
      type: object
      required: [status, timestamp, version]
      properties:
        status: { type: string, enum: [healthy] }
        timestamp: { type: string, format: date-time }
        version: { type: string }
    Ready:
      type: object
      required: [status, redis]
      properties:
        status: { type: string, enum: [ready] }
        redis: { type: string, enum: [connected, not_configured] }
    NotReady:
      type: object
      required: [status, redis]
      properties:
        status: { type: string, enum: [not_ready] }
        redis: { type: string, enum: [disconnected] }
    Configured:
      type: object
      required: [status, message, key, requests, window_ms]
      properties:
        status: { type: string, enum: [success] }
        message: { type: string }
        key: { $ref: "#/components/schemas/Key" }
        requests: { $ref: "#/components/schemas/Requests" }
        window_ms: { $ref: "#/components/schemas/WindowMs" }
    State:
      type: object
      required: [key, capacity, refill_rate, remaining, reset_time]
      properties:
        key: { $ref: "#/components/schemas/Key" }
        capacity: { $ref: "#/components/schemas/Requests" }
        refill_rate: { type: number, format: double, description: Tokens a second }
        remaining: { $ref: "#/components/schemas/Remaining" }
        reset_time: { $ref: "#/components/schemas/ResetTime" }
    Deleted:
      type: object
      required: [status, message, key]
      properties:
        status: { type: string, enum: [success] }
        message: { type: string }
        key: { $ref: "#/components/schemas/Key" }
    Allowed:
      type: object
      required: [allowed, remaining, reset_time]
      properties:
        allowed: { type: boolean, enum: [true] }
        remaining: { $ref: "#/components/schemas/Remaining" }
        reset_time: { $ref: "#/components/schemas/ResetTime" }
    Rejected:
      type: object
      required: [error, message, retry_after_seconds, limit, window_ms]
      properties:
        error: { type: string, enum: [rate_limit_exceeded] }
        message: { type: string }
        retry_after_seconds: { type: integer, minimum: 1 }
        limit: { $ref: "#/components/schemas/Requests" }
        window_ms: { $ref: "#/components/schemas/WindowMs" }
    Error:
      type: object
      required: [error, message]
      properties:
        error:
          type: string
          enum: [validation_error, invalid_key, unauthorized, not_found, method_not_allowed, internal_error, redis_error]
        message: { type: string }
