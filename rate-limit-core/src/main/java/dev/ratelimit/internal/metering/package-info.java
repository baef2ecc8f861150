/** What stores are told of a quota's usage, and what they tell of it. Not API. */
@NullMarked
package dev.ratelimit.internal.metering;

import org.jspecify.annotations.NullMarked;
