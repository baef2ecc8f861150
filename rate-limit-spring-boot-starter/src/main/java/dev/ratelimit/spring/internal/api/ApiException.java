package dev.ratelimit.spring.internal.api;

/** Ends a request with one of the documented errors. It has no stack trace, since it is an answer and not a fault. */
final class ApiException extends RuntimeException {

    private static final long serialVersionUID = 1;

    private final ApiError error;

    ApiException(ApiError error, String message) {
        super(message, null, false, false);
        this.error = error;
    }

    static ApiException invalid(String message) {
        return new ApiException(ApiError.VALIDATION_ERROR, message);
    }

    Reply reply() {
        return error.reply(String.valueOf(getMessage()));
    }
}
