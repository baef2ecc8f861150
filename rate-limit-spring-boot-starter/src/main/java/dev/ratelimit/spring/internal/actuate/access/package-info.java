/** Who may write through the endpoint, and the trail of what they did. Not API. */
@NullMarked
package dev.ratelimit.spring.internal.actuate.access;

import org.jspecify.annotations.NullMarked;
