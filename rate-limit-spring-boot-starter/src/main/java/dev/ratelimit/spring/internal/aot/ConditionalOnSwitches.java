package dev.ratelimit.spring.internal.aot;

import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import org.springframework.context.annotation.Conditional;

/**
 * Keeps a bean, or those of a class and its nested classes, only while all the switches are on. Unlike {@code
 * ConditionalOnProperty}, it is decided at run time in an ahead-of-time build too.
 */
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.TYPE, ElementType.METHOD})
@Conditional(SwitchedBeans.OnSwitches.class)
public @interface ConditionalOnSwitches {
    Switch[] value();
}
