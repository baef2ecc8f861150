package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.ManualClock;
import java.time.Clock;
import java.util.List;
import java.util.stream.Stream;
import org.springframework.beans.factory.config.BeanDefinition;
import org.springframework.beans.factory.config.BeanFactoryPostProcessor;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;

/**
 * Keeps a test's {@code @Import(ManualClock.class)} from making the application's own {@link Clock} ambiguous. That one
 * becomes the primary bean, so whatever injects a clock gets the same as without the import.
 */
final class ImportedClock implements BeanFactoryPostProcessor {

    @Override
    public void postProcessBeanFactory(ConfigurableListableBeanFactory beans) {
        // Spring gives an imported class's bean the full name of that class.
        String imported = ManualClock.class.getName();
        if (!beans.containsBeanDefinition(imported)) {
            return;
        }
        List<BeanDefinition> own = Stream.of(beans.getBeanNamesForType(Clock.class, true, false))
                .filter(name -> !name.equals(imported) && beans.containsBeanDefinition(name))
                .map(beans::getBeanDefinition)
                .filter(BeanDefinition::isAutowireCandidate)
                .toList();
        if (own.size() == 1) {
            own.get(0).setPrimary(true);
        }
    }
}
