/** A small strict JSON codec, so that no output depends on an application's Jackson. Not API. */
@NullMarked
package dev.ratelimit.internal.json;

import org.jspecify.annotations.NullMarked;
