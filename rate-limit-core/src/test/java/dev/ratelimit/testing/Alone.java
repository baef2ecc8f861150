package dev.ratelimit.testing;

import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Makes the build's other test JVMs wait while this test, or each test of this class, runs. It is for a test that fills
 * every core, or that measures a few milliseconds. The build is slower for each one.
 */
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.TYPE, ElementType.METHOD})
public @interface Alone {}
