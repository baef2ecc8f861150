/** Describes the limits in springdoc's OpenAPI document. Not API. */
@NullMarked
package dev.ratelimit.spring.internal.openapi;

import org.jspecify.annotations.NullMarked;
