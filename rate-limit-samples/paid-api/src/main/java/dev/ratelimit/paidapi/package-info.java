/** The application that docs/guides/selling-an-api.md builds. */
@NullMarked
package dev.ratelimit.paidapi;

import org.jspecify.annotations.NullMarked;
