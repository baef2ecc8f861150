/** Not API. Keeps settings open until run time in an ahead-of-time build, and gives a native image its hints. */
@NullMarked
package dev.ratelimit.spring.internal.aot;

import org.jspecify.annotations.NullMarked;
