/** YAML and JSON, as a tree with line numbers. Not API. */
@NullMarked
package dev.ratelimit.internal.yaml;

import org.jspecify.annotations.NullMarked;
