/** Fits the load shedder to a servlet server. Not API. */
@NullMarked
package dev.ratelimit.spring.internal.web.shed;

import org.jspecify.annotations.NullMarked;
