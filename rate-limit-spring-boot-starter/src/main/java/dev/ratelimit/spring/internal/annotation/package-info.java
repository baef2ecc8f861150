/** Not API. Finds the annotations on beans, and compiles them to rules. */
@NullMarked
package dev.ratelimit.spring.internal.annotation;

import org.jspecify.annotations.NullMarked;
