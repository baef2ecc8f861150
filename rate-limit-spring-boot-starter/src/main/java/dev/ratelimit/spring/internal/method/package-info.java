/** Not API. Limits calls to beans' methods, through Spring AOP. */
@NullMarked
package dev.ratelimit.spring.internal.method;

import org.jspecify.annotations.NullMarked;
