/** Rules as they are written, and the means to supply them from any source. */
@NullMarked
package dev.ratelimit.rules;

import org.jspecify.annotations.NullMarked;
