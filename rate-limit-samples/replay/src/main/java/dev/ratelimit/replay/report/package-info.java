/** The report, and its text, JSON and HTML forms. */
@NullMarked
package dev.ratelimit.replay.report;

import org.jspecify.annotations.NullMarked;
