/** Takes the text of a log apart, whatever its format: lines, wrappers, words, JSON and times. */
@NullMarked
package dev.ratelimit.replay.log.text;

import org.jspecify.annotations.NullMarked;
