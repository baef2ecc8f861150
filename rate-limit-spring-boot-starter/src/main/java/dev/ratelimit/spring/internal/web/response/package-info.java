/** Limit headers, rejections and their CORS headers. Not API. */
@NullMarked
package dev.ratelimit.spring.internal.web.response;

import org.jspecify.annotations.NullMarked;
