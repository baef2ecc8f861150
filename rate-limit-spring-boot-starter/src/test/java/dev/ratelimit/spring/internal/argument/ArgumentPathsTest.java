package dev.ratelimit.spring.internal.argument;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.spring.RateLimited;
import java.lang.reflect.Method;
import java.math.BigDecimal;
import java.time.DayOfWeek;
import java.time.Instant;
import java.time.LocalDateTime;
import java.util.Arrays;
import java.util.Date;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.TreeMap;
import java.util.UUID;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.aot.generate.ClassNameGenerator;
import org.springframework.aot.generate.DefaultGenerationContext;
import org.springframework.aot.generate.GenerationContext;
import org.springframework.aot.generate.InMemoryGeneratedFiles;
import org.springframework.aot.hint.predicate.RuntimeHintsPredicates;
import org.springframework.beans.factory.aot.AotServices;
import org.springframework.beans.factory.aot.BeanRegistrationAotContribution;
import org.springframework.beans.factory.aot.BeanRegistrationAotProcessor;
import org.springframework.beans.factory.support.DefaultListableBeanFactory;
import org.springframework.beans.factory.support.RegisteredBean;
import org.springframework.beans.factory.support.RootBeanDefinition;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.javapoet.ClassName;

class ArgumentPathsTest {

    record Customer(String email, Optional<Customer> parent) {}

    record Order(Customer customer, List<String> items, Map<String, Object> extra) {}

    record Box<T>(T content) {}

    record Tag(String label) {}

    static class Base<T> {
        private final T id;

        Base(T id) {
            this.id = id;
        }

        public T getId() {
            return id;
        }
    }

    static class Account extends Base<Long> {
        public final String region = "eu";

        Account() {
            super(7L);
        }

        public boolean isActive() {
            return true;
        }

        public String getBroken() {
            throw new IllegalStateException("hunter2");
        }

        public String close() {
            throw new AssertionError();
        }
    }

    interface Calls<T> {
        @RateLimited(value = "1/1s", key = "{arg.order.customer.email}")
        void order(Order order, int count);

        @RateLimited(value = "1/1s", key = "${key}")
        void nested(Map<String, Optional<Box<? extends Tag>>> boxes);

        void account(Account account);

        void days(Map<DayOfWeek, Map<Long, String>> days);

        void any(Map<String, ?> values);

        void number(OptionalLong number);

        void inherited(T value);

        void object(Object value);

        void none();

        @RateLimited("1/1s")
        void send(String from, String to);
    }

    abstract static class Service implements Calls<Customer> {
        @Override
        public void send(String to, String sender) {}
    }

    private static Placeholder arg(String path) {
        return new Placeholder(Placeholder.Kind.ARG, path, false, false);
    }

    private static ArgumentPaths compile(String name, String path) {
        Method method = Arrays.stream(Service.class.getMethods())
                .filter(one -> one.getName().equals(name))
                .findFirst()
                .orElseThrow();
        return ArgumentPaths.compile(Service.class, method, List.of(arg(path)));
    }

    private static String read(String method, String path, Object... arguments) {
        return compile(method, path).value(arg(path), arguments);
    }

    @Test
    void dotsLeadIntoRecordsGettersMapsAndOptionals() {
        Customer parent = new Customer("p@x", Optional.empty());
        Order order = new Order(new Customer("c@x", Optional.of(parent)), List.of(), Map.of("a", Map.of("b", 5)));

        assertThat(read("order", "count", order, 3)).isEqualTo("3");
        assertThat(read("order", "0.customer.email", order, 3)).isEqualTo("c@x");
        assertThat(read("order", "order.customer.parent.email", order, 3)).isEqualTo("p@x");
        assertThat(read("order", "order.extra.a.b", order, 3)).isEqualTo("5");
        assertThat(read("account", "account.id", new Account())).isEqualTo("7");
        assertThat(read("account", "account.active", new Account())).isEqualTo("true");
        assertThat(read("account", "account.region", new Account())).isEqualTo("eu");
        assertThat(read("days", "days.MONDAY.4", Map.of(DayOfWeek.MONDAY, Map.of(4L, "x"))))
                .isEqualTo("x");
        assertThat(read("nested", "boxes.a.content.label", Map.of("a", Optional.of(new Box<>(new Tag("t"))))))
                .isEqualTo("t");
        assertThat(read("number", "number", OptionalLong.of(9))).isEqualTo("9");
        assertThat(read("inherited", "value.email", parent)).isEqualTo("p@x");
    }

    @Test
    void theNamesBesideTheAnnotationWinOverThoseOfAnOverride() {
        assertThat(read("send", "to", "first", "second")).isEqualTo("second");
        assertThat(read("send", "sender", "first", "second")).isEqualTo("second");
    }

    @Test
    void nothingAnywhereIsMissing() {
        Order order = new Order(new Customer("", Optional.empty()), List.of(), Map.of("tag", new Tag("t")));

        assertThat(read("order", "order.customer.email", null, 1)).isNull();
        assertThat(read("order", "order.customer.email", new Order(null, null, null), 1))
                .isNull();
        assertThat(read("order", "order.customer.email", order, 1)).isNull();
        assertThat(read("order", "order.customer.parent.email", order, 1)).isNull();
        assertThat(read("order", "order.extra.other", order, 1)).isNull();
        assertThat(read("order", "order.extra.tag.label", order, 1))
                .as("not checked at start-up")
                .isNull();
        assertThat(read("number", "number", OptionalLong.empty())).isNull();
    }

    @Test
    void equalValuesHaveOneText() {
        UUID id = UUID.randomUUID();
        Map.<Object, String>of(
                        new BigDecimal("10.50"),
                        "10.5",
                        1e3,
                        "1000",
                        id,
                        id.toString(),
                        DayOfWeek.MONDAY,
                        "MONDAY",
                        LocalDateTime.of(2026, 1, 2, 3, 4),
                        "2026-01-02T03:04:00",
                        Date.from(Instant.EPOCH),
                        "1970-01-01T00:00:00Z")
                .forEach((value, text) ->
                        assertThat(read("any", "values.v", Map.of("v", value))).isEqualTo(text));
    }

    @Test
    @ExtendWith(OutputCaptureExtension.class)
    void whatCannotBeReadIsMissingAndLoggedOnceWithoutItsContent(CapturedOutput output) {
        ArgumentPaths broken = compile("account", "account.broken");
        for (int i = 0; i < 3; i++) {
            assertThat(broken.value(arg("account.broken"), new Object[] {new Account()}))
                    .isNull();
        }
        assertThat(read("any", "values.v", Map.of("v", new Tag("hunter2")))).isNull();
        assertThat(read("any", "values.w", new TreeMap<>(Map.of(1, 1)))).isNull();

        assertThat(output.getAll())
                .containsOnlyOnce("{arg.account.broken} of")
                .contains("IllegalStateException at ", "Tag, which has no stable text", "ClassCastException")
                .doesNotContain("hunter2");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '"', textBlock = """
            order     | oder                | order has no parameter 'oder'; did you mean 'order'?
            order     | 2                   | use {arg.0} to {arg.1}
            order     | 99999999999         | use {arg.0} to {arg.1}
            none      | 0                   | none has no parameters
            order     | order.custmer.email | Order has no property 'custmer'; did you mean 'customer'?
            order     | order..email        | each dot needs a name on both sides
            order     | order.customer      | Customer has no stable text for a key; name a value in it: {arg.order.customer.email}
            order     | order.items         | List has no stable text
            order     | order.extra         | as in {arg.order.extra.NAME}
            order     | order.class.name    | Order has no property 'class'
            order     | order.toString      | Order has no property 'toString'
            account   | account.close       | Account has no property 'close'
            account   | account.close()     | Account has no property 'close()'
            account   | account             | Account has no stable text
            object    | value               | Object has no stable text
            days      | days.MONDY.1        | did you mean 'MONDAY'?
            days      | days.MONDAY.x       | 'x' names no entry of a map whose keys are Long
            nested    | boxes.a.content.lbel | did you mean 'label'?
            inherited | value.mail          | did you mean 'email'?
            """)
    void aMistakeIsRefusedWithItsFix(String method, String path, String fix) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> compile(method, path))
                .withMessageStartingWith("cannot read '{arg." + path + "}': ")
                .withMessageContaining(fix);
    }

    @Test
    void withoutCompiledNamesOnlyPositionsWork() throws Exception {
        Method compiledWithoutNames = String.class.getMethod("concat", String.class);

        assertThatIllegalArgumentException()
                .isThrownBy(() -> ArgumentPaths.compile(String.class, compiledWithoutNames, List.of(arg("str"))))
                .withMessageEndingWith("compile with -parameters, or use a position: {arg.0}");
        assertThat(ArgumentPaths.compile(String.class, compiledWithoutNames, List.of(arg("0")))
                        .value(arg("0"), new Object[] {"a"}))
                .isEqualTo("a");
    }

    @Test
    void aNativeImageKeepsWhatPathsCanReach() {
        GenerationContext generation = new DefaultGenerationContext(
                new ClassNameGenerator(ClassName.get(Service.class)), new InMemoryGeneratedFiles());

        contribution(Service.class).applyTo(generation, null);

        assertThat(generation.getRuntimeHints())
                .matches(RuntimeHintsPredicates.reflection()
                        .onMethod(Order.class, "customer")
                        .invoke())
                .matches(RuntimeHintsPredicates.reflection()
                        .onMethod(Customer.class, "email")
                        .invoke())
                .matches(RuntimeHintsPredicates.reflection().onField(Customer.class, "email"))
                .matches(RuntimeHintsPredicates.reflection()
                        .onMethod(Tag.class, "label")
                        .invoke())
                .matches(RuntimeHintsPredicates.reflection()
                        .onType(Account.class)
                        .negate());
        assertThat(contribution(Account.class)).isNull();
        assertThat(AotServices.factories().load(BeanRegistrationAotProcessor.class))
                .hasAtLeastOneElementOfType(ArgumentHints.class);
    }

    private static BeanRegistrationAotContribution contribution(Class<?> type) {
        DefaultListableBeanFactory beans = new DefaultListableBeanFactory();
        beans.registerBeanDefinition("bean", new RootBeanDefinition(type));
        return new ArgumentHints().processAheadOfTime(RegisteredBean.of(beans, "bean"));
    }
}
