/** Not API. Publishes what the filters observe to Micrometer. */
@NullMarked
package dev.ratelimit.spring.internal.metrics;

import org.jspecify.annotations.NullMarked;
