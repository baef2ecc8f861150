@NullMarked
package dev.ratelimit.benchmarks.app;

import org.jspecify.annotations.NullMarked;
