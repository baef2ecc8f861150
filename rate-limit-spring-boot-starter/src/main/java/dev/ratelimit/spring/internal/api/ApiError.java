package dev.ratelimit.spring.internal.api;

import dev.ratelimit.internal.text.LetterCase;

/** The service's error codes, each with its status. */
enum ApiError {
    VALIDATION_ERROR(400),
    INVALID_KEY(400),
    UNAUTHORIZED(401),
    NOT_FOUND(404),
    METHOD_NOT_ALLOWED(405),
    RATE_LIMIT_EXCEEDED(429),
    INTERNAL_ERROR(500),
    REDIS_ERROR(500);

    private final int status;

    ApiError(int status) {
        this.status = status;
    }

    Reply reply(String message) {
        Reply reply = new Reply(status).field("error", LetterCase.lower(name())).field("message", message);
        return this == UNAUTHORIZED ? reply.header("WWW-Authenticate", "Bearer") : reply;
    }
}
