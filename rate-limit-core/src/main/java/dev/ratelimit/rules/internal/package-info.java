/**
 * Not API. Text becomes {@code Node}s, then an {@code Entry} for each rule, then a validated {@code CompiledRule}. A
 * {@code RuleSet} starts a {@code Search} for each request, whose matches a {@code Ledger} charges.
 */
@NullMarked
package dev.ratelimit.rules.internal;

import org.jspecify.annotations.NullMarked;
