package dev.ratelimit.spring.internal.aot;

import org.springframework.aot.AotDetector;
import org.springframework.context.aot.AbstractAotProcessor;
import org.springframework.core.SpringProperties;

/** Tells the two halves of an ahead-of-time application apart: its build, which freezes conditions, and its run. */
public final class AotPhase {
    private AotPhase() {}

    public static boolean isBuilding() {
        return SpringProperties.getFlag(AbstractAotProcessor.AOT_PROCESSING);
    }

    public static boolean isRunning() {
        return AotDetector.useGeneratedArtifacts() && !isBuilding();
    }
}
