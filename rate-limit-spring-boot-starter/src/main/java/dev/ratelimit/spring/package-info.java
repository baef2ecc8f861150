/** What an application touches: the annotation, and the beans that it can declare or inject. */
@NullMarked
package dev.ratelimit.spring;

import org.jspecify.annotations.NullMarked;
