/** A file that is only ever added to, and so survives a crash. It knows nothing of what it holds. Not API. */
@NullMarked
package dev.ratelimit.internal.journal;

import org.jspecify.annotations.NullMarked;
