package dev.ratelimit.methods

import dev.ratelimit.RateLimitExceededException
import dev.ratelimit.spring.RateLimited
import java.util.concurrent.atomic.AtomicInteger
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.delay
import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.flow.flowOf
import kotlinx.coroutines.flow.toList
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import org.springframework.web.bind.annotation.GetMapping
import org.springframework.web.bind.annotation.RestController

open class Lookups {
    open val guesses = AtomicInteger()

    @RateLimited(value = ["2/1h"], key = "{arg.account}", count = ["failures"])
    open suspend fun guess(account: String, right: Boolean): String {
        guesses.incrementAndGet()
        delay(1)
        check(right) { "wrong" }
        return "right"
    }

    @RateLimited(concurrency = 1, key = "all")
    open suspend fun alone(work: suspend () -> Unit) = work()

    @RateLimited(value = ["2/1h"], key = "all")
    open fun numbers(): Flow<Int> = flowOf(1, 2)

    @RateLimited(value = ["1/1h"], key = "all")
    open suspend fun laterNumbers(): Flow<Int> = flowOf(3, 4)

    @RateLimited("1/1h")
    open suspend fun beforeSuspending() = "ran"

    @RateLimited("1/1h")
    open suspend fun afterSuspending() = "ran"
}

/** Calls [Lookups] as Kotlin code does, and tells the Java tests how each call went. */
@RestController
open class Coroutines(private val lookups: Lookups) {
    @GetMapping("/before")
    open suspend fun before() = lookups.beforeSuspending()

    @GetMapping("/after")
    open suspend fun after(): String {
        delay(50)
        return lookups.afterSuspending()
    }

    fun guesses(vararg right: Boolean) = runBlocking { right.map { resultOf { lookups.guess("ann", it) } } }

    fun whileAnotherRunsAndAfterItIsCancelled() = runBlocking {
        val started = CompletableDeferred<Unit>()
        val other = launch(start = CoroutineStart.UNDISPATCHED) {
            lookups.alone {
                started.complete(Unit)
                awaitCancellation()
            }
        }
        started.await()
        val meanwhile = resultOf { lookups.alone {} }
        other.cancelAndJoin()
        listOf(meanwhile, resultOf { lookups.alone {} }, resultOf { lookups.alone {} })
    }

    fun collections() = runBlocking {
        val numbers = lookups.numbers()
        List(3) { resultOf { numbers.toList() } } + List(2) { resultOf { lookups.laterNumbers().toList() } }
    }

    private suspend fun resultOf(call: suspend () -> Any) =
        try {
            call().toString()
        } catch (e: RateLimitExceededException) {
            "rejected"
        } catch (e: IllegalStateException) {
            "failed"
        }
}
