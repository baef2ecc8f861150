/** Not API. Limits the application's own calls to other services. */
@NullMarked
package dev.ratelimit.spring.internal.outbound;

import org.jspecify.annotations.NullMarked;
