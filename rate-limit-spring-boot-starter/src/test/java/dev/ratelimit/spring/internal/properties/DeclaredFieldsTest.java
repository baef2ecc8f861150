package dev.ratelimit.spring.internal.properties;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.config.Field;
import dev.ratelimit.internal.config.Syntax;
import dev.ratelimit.spring.RateLimited;
import java.io.IOException;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.springframework.aot.hint.RuntimeHints;
import org.springframework.aot.hint.RuntimeHintsRegistrar;
import org.springframework.aot.hint.predicate.RuntimeHintsPredicates;
import org.springframework.beans.factory.aot.AotServices;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.boot.context.properties.source.MapConfigurationPropertySource;

/** Holds the declarations of each field to its row in {@link Field}. */
class DeclaredFieldsTest {

    @ParameterizedTest
    @EnumSource(Field.class)
    void everyFieldHasItsProperty(Field field) {
        Class<? extends LimitProperties> owner =
                Field.OF_A_LIMIT.contains(field) ? LimitProperties.class : RuleProperties.class;
        String file = owner.getSimpleName() + ".java";
        assertThat(DeclaredFields.getters(owner).get(field))
                .as("declare '%s' in %s, as a %s", field.key(), file, field.takesList() ? "List<String>" : "String")
                .isNotNull()
                .returns(owner, Method::getDeclaringClass)
                .returns(field.takesList() ? List.class : String.class, Method::getReturnType);

        String written = field.syntax() == Syntax.WORDS ? "1" : "1,000";
        LimitProperties bound = new Binder(new MapConfigurationPropertySource(Map.of("rule." + field.key(), written)))
                .bind("rule", owner)
                .get();
        assertThat(DeclaredFields.of(bound))
                .as("in %s, '%s' needs a setter and, for rates or paths, @Delimiter(NONE)", file, field.key())
                .isEqualTo(Map.of(field.key(), field.takesList() ? List.of(written) : written));
    }

    @ParameterizedTest
    @EnumSource(Field.class)
    void everyFieldHasItsRowInTheManual(Field field) throws IOException {
        List<String> firstCells = Files.readAllLines(Path.of("../docs/reference/rules.md")).stream()
                .dropWhile(line -> !line.equals("## Fields"))
                .dropWhile(line -> !line.startsWith("|"))
                .takeWhile(line -> line.startsWith("|"))
                .map(row -> row.substring(1, row.indexOf('|', 1)))
                .toList();

        assertThat(firstCells)
                .as("add '%s' to the table of fields in docs/reference/rules.md", field.key())
                .anyMatch(cell -> cell.contains("`" + field.key() + "`"));
    }

    @Test
    void annotationsHaveTheFieldsOfLimitsAndCharges() {
        assertThat(DeclaredFields.attributes().keySet())
                .as("declare the attribute in RateLimited.java")
                .containsAll(Arrays.stream(Field.values())
                        .filter(field -> field.role() != Field.Role.MATCHING && field != Field.ON_FAILURE)
                        .toList());
        assertThat(DeclaredFields.attributes().values())
                .as("an attribute without a row in Field.java is not copied")
                .containsExactlyInAnyOrderElementsOf(Arrays.stream(RateLimited.class.getDeclaredMethods())
                        .filter(attribute -> !attribute.getName().equals("replaces"))
                        // It belongs to a call, and no rule has it.
                        .filter(attribute -> !attribute.getName().equals("maxWait"))
                        .toList());
    }

    @Test
    void aNativeImageKeepsWhatIsCopied() {
        RuntimeHints hints = new RuntimeHints();
        AotServices.factories().load(RuntimeHintsRegistrar.class).stream()
                .filter(DeclaredFields.Hints.class::isInstance)
                .forEach(registrar -> registrar.registerHints(hints, getClass().getClassLoader()));

        for (Map<Field, Method> methods :
                List.of(DeclaredFields.getters(RuleProperties.class), DeclaredFields.attributes())) {
            assertThat(methods.values())
                    .isNotEmpty()
                    .allMatch(method ->
                            RuntimeHintsPredicates.reflection().onMethod(method).test(hints));
        }
    }
}
