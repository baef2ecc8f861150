/** One request's way: match, charge, judge the outcome, give back. Not API. */
@NullMarked
package dev.ratelimit.internal.charge;

import org.jspecify.annotations.NullMarked;
