package dev.ratelimit.spring.testing;

import java.util.regex.Pattern;
import org.springframework.boot.autoconfigure.AutoConfigurationImportFilter;
import org.springframework.boot.autoconfigure.AutoConfigurationMetadata;
import org.springframework.context.EnvironmentAware;
import org.springframework.core.env.Environment;

/** Keeps Spring Cloud and Data REST out of an application, unless {@code test.libraries} names their packages. */
public final class OptionalLibraries implements AutoConfigurationImportFilter, EnvironmentAware {

    private static final Pattern OPTIONAL = Pattern.compile("\\.(cloud|data\\.rest|hateoas)\\.");

    private String wanted = "";

    @Override
    public void setEnvironment(Environment environment) {
        wanted = environment.getProperty("test.libraries", "");
    }

    @Override
    public boolean[] match(String[] names, AutoConfigurationMetadata metadata) {
        boolean[] kept = new boolean[names.length];
        for (int i = 0; i < names.length; i++) {
            kept[i] = names[i] == null
                    || OPTIONAL.matcher(names[i]).results().allMatch(found -> wanted.contains(found.group(1)));
        }
        return kept;
    }
}
