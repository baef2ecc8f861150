/** The filters and interceptors at which a request is decided. Not API. */
@NullMarked
package dev.ratelimit.spring.internal.web.flow;

import org.jspecify.annotations.NullMarked;
