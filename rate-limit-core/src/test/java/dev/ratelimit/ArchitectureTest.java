package dev.ratelimit;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.List;
import org.junit.jupiter.api.Test;

class ArchitectureTest {

    private static final JavaClasses CORE = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .importPackages("dev.ratelimit");

    @Test
    void dependenciesPointTowardsTheApi() {
        layeredArchitecture()
                .consideringOnlyDependenciesInLayers()
                .layer("api")
                .definedBy("dev.ratelimit")
                .layer("limiter")
                .definedBy("dev.ratelimit.internal..")
                .layer("memory")
                .definedBy("dev.ratelimit.memory..")
                .layer("redis")
                .definedBy("dev.ratelimit.redis..")
                .layer("rules")
                .definedBy("dev.ratelimit.rules..")
                .whereLayer("api")
                .mayNotAccessAnyLayer()
                .whereLayer("limiter")
                .mayOnlyAccessLayers("api")
                .whereLayer("memory")
                .mayOnlyAccessLayers("api", "limiter")
                .whereLayer("redis")
                .mayOnlyAccessLayers("api", "limiter", "memory")
                .whereLayer("rules")
                .mayOnlyAccessLayers("api", "limiter")
                .check(CORE);
        noClasses()
                .that()
                .resideInAPackage("dev.ratelimit.internal.store")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("dev.ratelimit.internal")
                .check(CORE);
    }

    @Test
    void eachLibraryIsNeededByOnePackageOnly() {
        noClasses()
                .that()
                .resideOutsideOfPackage("dev.ratelimit.redis..")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("io.lettuce..", "io.netty..")
                .check(CORE);
        noClasses()
                .that()
                .resideOutsideOfPackage("dev.ratelimit.rules..")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("org.yaml..")
                .check(CORE);
    }

    @Test
    void theApiCanGrowAndShowsNothingInternal() {
        List<JavaClass> api = CORE.stream()
                .filter(type -> isPublic(type) && !isInternal(type))
                .toList();

        assertThat(api)
                .isNotEmpty()
                .noneMatch(type -> type.isRecord() || type.reflect().isSealed());
        assertThat(api.stream()
                        .flatMap(type -> type.getCodeUnits().stream())
                        .filter(member -> member.getModifiers().contains(JavaModifier.PUBLIC)))
                .noneMatch(member -> member.getAllInvolvedRawTypes().stream().anyMatch(ArchitectureTest::isInternal));
    }

    private static boolean isPublic(JavaClass type) {
        return type.getModifiers().contains(JavaModifier.PUBLIC)
                && type.getEnclosingClass().map(ArchitectureTest::isPublic).orElse(true);
    }

    private static boolean isInternal(JavaClass type) {
        return type.getPackageName().matches("dev\\.ratelimit.*\\.internal.*");
    }
}
