package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.spring.internal.config.BeanFailures;
import dev.ratelimit.spring.internal.config.LimitProviders;
import dev.ratelimit.spring.internal.web.route.Routes;

/** What every {@link ServletRequestView} of an application finds its request's client, user, handler and limits with. */
public record RequestReaders(
        ClientAddresses addresses, Users users, Routes routes, LimitProviders providers, BeanFailures failures) {}
