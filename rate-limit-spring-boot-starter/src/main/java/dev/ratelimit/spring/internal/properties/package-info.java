/** What the settings bind to. The settings are promised; these classes are not API. */
@NullMarked
package dev.ratelimit.spring.internal.properties;

import org.jspecify.annotations.NullMarked;
