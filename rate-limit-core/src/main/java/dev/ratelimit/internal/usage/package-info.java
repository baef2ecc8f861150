/** Says whose a quota's key is, and exports the usage that quotas have kept. Not API. */
@NullMarked
package dev.ratelimit.internal.usage;

import org.jspecify.annotations.NullMarked;
