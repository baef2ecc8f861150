/** Not API. Checks and reads the <code>{arg.NAME}</code> placeholders of an annotated method. */
@NullMarked
package dev.ratelimit.spring.internal.argument;

import org.jspecify.annotations.NullMarked;
