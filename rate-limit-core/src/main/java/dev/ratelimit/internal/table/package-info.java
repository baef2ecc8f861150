/** Small tables with expiring rows, which a store keeps beside its buckets for all instances. Not API. */
@NullMarked
package dev.ratelimit.internal.table;

import org.jspecify.annotations.NullMarked;
