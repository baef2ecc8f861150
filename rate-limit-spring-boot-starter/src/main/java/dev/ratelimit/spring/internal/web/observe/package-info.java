/** Who hears what becomes of requests, and what the log says about it. */
@NullMarked
package dev.ratelimit.spring.internal.web.observe;

import org.jspecify.annotations.NullMarked;
