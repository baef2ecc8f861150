package dev.ratelimit.spring.internal.config;

import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.spring.LimitProvider;
import dev.ratelimit.spring.RequestCost;
import dev.ratelimit.spring.RequestPlaceholder;
import dev.ratelimit.spring.RequestSignatures;
import dev.ratelimit.spring.SuccessPredicate;
import dev.ratelimit.spring.internal.ScopedBeans;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.ListableBeanFactory;

/** The beans with which an application extends its rules, by name. */
public record ExtensionBeans(
        Map<String, RequestPlaceholder> placeholders,
        @Nullable RequestSignatures signatures,
        Map<String, RequestCost> costs,
        Map<String, LimitProvider> limits,
        Map<String, SuccessPredicate> successes) {

    static ExtensionBeans find(ListableBeanFactory beans) {
        return new ExtensionBeans(
                ScopedBeans.byName(beans, RequestPlaceholder.class),
                beans.getBeanProvider(RequestSignatures.class).getIfAvailable(),
                ScopedBeans.byName(beans, RequestCost.class),
                ScopedBeans.byName(beans, LimitProvider.class),
                ScopedBeans.byName(beans, SuccessPredicate.class));
    }

    Extensions describe(boolean ignorePathCase) {
        return new Extensions(
                stages(placeholders, RequestPlaceholder::needsUser),
                signatures == null ? null : Stage.of(signatures.needsUser()),
                stages(costs, RequestCost::needsUser),
                stages(limits, LimitProvider::needsUser),
                successes.keySet(),
                ignorePathCase,
                false);
    }

    private static <T> Map<String, Stage> stages(Map<String, T> beans, Predicate<T> needsUser) {
        return beans.entrySet().stream()
                .collect(Collectors.toMap(Map.Entry::getKey, bean -> Stage.of(needsUser.test(bean.getValue()))));
    }
}
