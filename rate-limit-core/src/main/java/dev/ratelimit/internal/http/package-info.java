/** ServerAddresses, ranges, forwarding headers, paths, and percent and form text. Not API. */
@NullMarked
package dev.ratelimit.internal.http;

import org.jspecify.annotations.NullMarked;
