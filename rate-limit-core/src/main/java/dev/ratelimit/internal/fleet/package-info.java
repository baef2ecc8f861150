/** What instances share besides buckets: operators' directives, the list of restrictions, and reports. Not API. */
@NullMarked
package dev.ratelimit.internal.fleet;

import org.jspecify.annotations.NullMarked;
