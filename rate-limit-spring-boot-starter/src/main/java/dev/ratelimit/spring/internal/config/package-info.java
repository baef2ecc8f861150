/** Not API. Gathers the rules in force from properties, annotations, files and loaders. */
@NullMarked
package dev.ratelimit.spring.internal.config;

import org.jspecify.annotations.NullMarked;
