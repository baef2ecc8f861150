/** Which rules apply to a request, and their indexes. Not API. */
@NullMarked
package dev.ratelimit.internal.match;

import org.jspecify.annotations.NullMarked;
