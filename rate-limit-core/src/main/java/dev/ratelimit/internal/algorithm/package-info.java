/** The arithmetic of each kind of limit, one algorithm for each. Not API. */
@NullMarked
package dev.ratelimit.internal.algorithm;

import org.jspecify.annotations.NullMarked;
