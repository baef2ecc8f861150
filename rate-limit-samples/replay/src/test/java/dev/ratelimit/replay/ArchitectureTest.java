package dev.ratelimit.replay;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.Arrays;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ArchitectureTest {

    private static final String COMMAND = "dev.ratelimit.replay";

    @Test
    void eachPackageUsesOnlyThoseUnderIt() {
        JavaClasses replay = new ClassFileImporter()
                .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
                .importPackages(COMMAND);
        String[] order = Stream.of("", ".simulation", ".report", ".log", ".log.text", ".config", ".buffer", ".console")
                .map(name -> COMMAND + name)
                .toArray(String[]::new);

        classes().should().resideInAnyPackage(order).check(replay);
        for (int i = 1; i < order.length; i++) {
            noClasses()
                    .that()
                    .resideInAPackage(order[i])
                    .should()
                    .dependOnClassesThat()
                    .resideInAnyPackage(Arrays.copyOf(order, i))
                    .check(replay);
        }
    }
}
