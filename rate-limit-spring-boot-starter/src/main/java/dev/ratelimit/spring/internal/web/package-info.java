/** Not API. The way of a request from the filters to the response. */
@NullMarked
package dev.ratelimit.spring.internal.web;

import org.jspecify.annotations.NullMarked;
