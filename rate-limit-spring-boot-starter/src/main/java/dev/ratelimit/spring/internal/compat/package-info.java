/**
 * Not API. All that leans on the internals of Spring, Spring Boot or a server, or on what differs between their versions,
 * behind typed methods. Each adapter says what it assumes, and {@link dev.ratelimit.spring.internal.compat.Assumptions}
 * checks that at start-up. Prefer a public hook to anything here, even at some cost.
 */
@NullMarked
package dev.ratelimit.spring.internal.compat;

import org.jspecify.annotations.NullMarked;
