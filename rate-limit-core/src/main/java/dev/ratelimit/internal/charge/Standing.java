package dev.ratelimit.internal.charge;

/** Whether a charge is to stay. Where several rules name one bucket, the last of these that any of them gives holds. */
enum Standing {
    /** It is given back, or only checked if it has yet to be taken. A permit is released. */
    REFUNDED,
    /** It is taken, but the outcome may yet give it back. Until then it bans nobody. */
    PROVISIONAL,
    CONFIRMED
}
