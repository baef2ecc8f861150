/** The actuator endpoint and its dashboard. */
@NullMarked
package dev.ratelimit.spring.internal.actuate;

import org.jspecify.annotations.NullMarked;
