package dev.ratelimit.spring.internal.api;

import jakarta.servlet.http.HttpServletRequest;

/** Decides who may use the keys, before any of a body is read. */
interface Gate {

    /** Returns if the caller may, and otherwise throws an {@link ApiException} that says why not. */
    void admit(HttpServletRequest request);
}
