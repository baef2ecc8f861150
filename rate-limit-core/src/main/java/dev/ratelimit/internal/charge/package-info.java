/** What a request owes, and the calls that bring the store into line with that. Not API. */
@NullMarked
package dev.ratelimit.internal.charge;

import org.jspecify.annotations.NullMarked;
