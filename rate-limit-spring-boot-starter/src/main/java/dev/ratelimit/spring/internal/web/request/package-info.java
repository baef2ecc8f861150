/** What a rule reads from a servlet request. Not API. */
@NullMarked
package dev.ratelimit.spring.internal.web.request;

import org.jspecify.annotations.NullMarked;
