package dev.ratelimit.paidapi;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.spring.RateLimitBuckets;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.util.HexFormat;
import java.util.Map;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RequestHeader;
import org.springframework.web.bind.annotation.RestController;
import tools.jackson.databind.json.JsonMapper;

/** Hears from the payment provider, which repeats a message until it gets a 2xx. */
@RestController
class PaymentWebhook {

    static final String PATH = "/webhooks/payments";

    /** It buys either a plan or so many requests. */
    record Payment(
            String id,
            String customer,
            @Nullable String plan,
            @Nullable Long requests) {}

    private final RateLimitBuckets buckets;
    private final Customers customers;
    private final JsonMapper json;
    private final SecretKeySpec secret;

    PaymentWebhook(
            RateLimitBuckets buckets,
            Customers customers,
            JsonMapper json,
            @Value("${payments.webhook-secret}") String secret) {
        this.buckets = buckets;
        this.customers = customers;
        this.json = json;
        this.secret = new SecretKeySpec(secret.getBytes(UTF_8), "HmacSHA256");
    }

    @PostMapping(PATH)
    ResponseEntity<String> paid(@RequestBody byte[] body, @RequestHeader("X-Signature") String signature)
            throws GeneralSecurityException {
        if (!MessageDigest.isEqual(signatureOf(body).getBytes(UTF_8), signature.getBytes(UTF_8))) {
            return ResponseEntity.status(401).build();
        }
        Payment payment = json.readValue(body, Payment.class);
        if (payment.plan() != null && !customers.changePlan(payment.customer(), payment.plan())) {
            return ResponseEntity.badRequest().body("There is no such customer or plan");
        }
        if (payment.requests() != null) {
            topUp(payment.customer(), payment.requests(), payment.id());
        }
        return ResponseEntity.noContent().build();
    }

    private void topUp(String customer, long requests, String paymentId) {
        for (Bucket bucket : buckets.buckets("api", Map.of("user", customer))) {
            if (bucket.limit().kind() == Limit.Kind.QUOTA) {
                bucket.grant(requests, paymentId);
            }
        }
    }

    String signatureOf(byte[] body) throws GeneralSecurityException {
        Mac mac = Mac.getInstance(secret.getAlgorithm());
        mac.init(secret);
        return HexFormat.of().formatHex(mac.doFinal(body));
    }
}
