/** Tells the application of its quotas' thresholds, and warns where a restart would forget usage. Not API. */
@NullMarked
package dev.ratelimit.spring.internal.usage;

import org.jspecify.annotations.NullMarked;
