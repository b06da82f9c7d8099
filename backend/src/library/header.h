/*
 * Processes with proved timing, as a library. This file was written by tstc.
 *
 * A session is one running process. You are the client of the channel that it provides, and the provider of
 * those that it uses. It runs only during your calls, on your thread:
 *
 *     tst_session *session;
 *     tst_input input = {"input", TST_F64, samples, count, true};
 *     tst_output output = {"output", TST_F64, results, room, 0};
 *     if (tst_open(&session, "filter", NULL, 0, NULL) < 0 || tst_flow(session, &input, 1, &output, 1) < 0)
 *         fprintf(stderr, "%s\n", tst_error(session));
 *     tst_close(session);
 *
 * The library never exits, prints, handles a signal or starts a thread. Sessions share nothing, so threads may
 * use different ones at once. A session may change threads between calls. A call takes up to 128 KB of stack.
 *
 * The static library has to be linked with -lm -pthread
 */
#ifndef TST_HEADER_INCLUDED
#define TST_HEADER_INCLUDED

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Sessions ---- */

typedef struct tst_session tst_session;

/* What a call gives. Errors are negative, and tst_error has their text. */
typedef enum tst_status {
    TST_OK = 0,
    /* The channel has no more to give. */
    TST_DONE = 1,
    /* Nothing can happen until you send or receive. tst_waiting_on says on which channel. */
    TST_WAITING = 2,
    /* The call has used up `max_microseconds`. Call it again. */
    TST_BUSY = 3,
    /* The type does not give the tick that you have asked for. */
    TST_UNKNOWN = 4,
    /* An index or a message breaks the type. After such a message the session takes no more input, and you can
     * still receive what follows from the input before it. */
    TST_BAD_INPUT = -2,
    /* An overflow in the process, or a whole number that does not fit your format. It comes in place of the
     * first message that it keeps from coming. */
    TST_FAILED = -3,
    /* A library that was built with --checked has seen a message at the wrong tick. */
    TST_MISSED_TIMING = -4,
    /* The session has run out of memory. All that you can still do is close it. */
    TST_NO_MEMORY = -5,
    /* A null pointer; an unknown channel or format; input where none can come; a TST_END without its TST_BEGIN,
     * or the reverse; a session that did not open, or that is in another call. The call has changed nothing. */
    TST_MISUSE = -6
} tst_status;

/* A field that is 0 has its default. */
typedef struct tst_options {
    /* The most bytes that the session may take. It starts with about 1 MB, and never gets more than 90% of what
     * the machine or its control group has. */
    size_t max_memory;
    /* After about this long, tst_receive and tst_flow give TST_BUSY. By default they take as long as it takes. */
    uint64_t max_microseconds;
    /* Both or neither. They take the place of malloc and free, and get `context`. */
    void *(*allocate)(void *context, size_t bytes);
    void (*release)(void *context, void *block);
    void *context;
} tst_options;

typedef enum tst_kind {
    TST_LABEL = 1, /* The name is in `label`. One that you receive lasts as long as the session. */
    TST_WHOLE = 2, /* A nat or an int, in `whole`. You may send one for a float too. */
    TST_FLOAT = 3, /* In `real`. */
    TST_BOOL = 4,  /* 0 or 1, in `whole`. */
    TST_TYPE = 5,  /* A type. The one that you send is always 1. */
    TST_BEGIN = 6, /* A channel is sent. Its own messages follow, up to the TST_END that has its tick. */
    TST_END = 7,   /* The end of those messages. */
    TST_CLOSE = 8, /* The end of a channel. You need not send it. */
    TST_STOP = 9   /* Nothing more comes on this channel, though it has not closed. */
} tst_kind;

typedef struct tst_message {
    tst_kind kind;
    const char *label;
    int64_t whole;
    double real;
    /* Where the type lets you choose the time, this chooses it. Any other must be the type's. With TST_NO_TICK
     * a message goes as early as it can. One that you receive has a tick, unless it is a TST_BEGIN or a TST_STOP,
     * ends an aside, or is of a type that the process hides. */
    int64_t tick;
} tst_message;

#define TST_NO_TICK (-1)

/*
 * Starts the process of this name. Its indices are numbers, such as tst_whole(5). `options` may be null.
 * The end of this file has a function for each process, which calls this one.
 *
 * It sets `*session` even if it fails, so that you can ask for the error. Close that session too.
 */
tst_status tst_open(tst_session **session, const char *process, const tst_message *indices, size_t index_count,
                    const tst_options *options);

/* Frees all that the session has, at any point between calls. It takes a null pointer too. */
void tst_close(tst_session *session);

/* The text of the session's last error, in UTF-8. It lasts until the next call. */
const char *tst_error(const tst_session *session);

/* After TST_WAITING: the name of the channel that you have to serve, or null if no single one is to blame. */
const char *tst_waiting_on(tst_session *session);

/*
 * The proved latency, for the session's indices: the ticks from your first message, or from the start if you
 * have none to send, to the first message on the provided channel. Where that depends on your labels, it is the
 * longest. It is negative if the process speaks first, and TST_UNKNOWN if the type sets no limit, as behind a <>.
 */
tst_status tst_latency(tst_session *session, int64_t *ticks);

/* The latest tick at which the process sends its next message on a channel, after what you have sent so far. */
tst_status tst_due(tst_session *session, const char *channel, int64_t *tick);

/* Whether the library is the one that this header was written for: compare it with TST_FINGERPRINT. */
const char *tst_fingerprint(void);

#define TST_FINGERPRINT "0123456789abcdef"

/* ---- Single messages ---- */

/* A channel is known by its name in the `decl`. Null stands for the provided one. */

/*
 * Sends a message. It is checked at once if the type has come to it and its queue has room. Otherwise it is kept
 * until then, and an error in it is that of a later call. A channel is sent when its TST_END is.
 *
 * On a used channel, a number stands for the only label that a number follows.
 */
tst_status tst_send(tst_session *session, const char *channel, tst_message message);

/* Ends your input on a channel. On a used one, that sends the only label that leads to its end. */
tst_status tst_finish(tst_session *session, const char *channel);

/* Runs the process until it sends a message on a channel. Only TST_OK sets `*message`. */
tst_status tst_receive(tst_session *session, const char *channel, tst_message *message);

/*
 * The same for up to `capacity` messages. It gives TST_OK if it has stored at least one, and their number in `*count`.
 * It stores fewer than `capacity` where tst_receive would give another status for the next.
 */
tst_status tst_receive_many(tst_session *session, const char *channel, tst_message *messages, size_t capacity,
                            size_t *count);

/*
 * Receive from this to get what the process has sent on the channels that you sent to it. Each comes whole, once
 * it is over, from a TST_BEGIN to a TST_END. The `whole` of that TST_BEGIN says which: 1 if you began it with
 * your first message.
 */
#define TST_ASIDES "(asides)"

/* A message of a kind that has no value. */
static inline tst_message tst_mark(tst_kind kind) {
    const tst_message message = {kind, NULL, 0, 0.0, TST_NO_TICK};
    return message;
}

static inline tst_message tst_label(const char *name) {
    const tst_message message = {TST_LABEL, name, 0, 0.0, TST_NO_TICK};
    return message;
}

static inline tst_message tst_whole(int64_t number) {
    const tst_message message = {TST_WHOLE, NULL, number, 0.0, TST_NO_TICK};
    return message;
}

static inline tst_message tst_float(double number) {
    const tst_message message = {TST_FLOAT, NULL, 0, number, TST_NO_TICK};
    return message;
}

static inline tst_message tst_bool(bool truth) {
    const tst_message message = {TST_BOOL, NULL, truth, 0.0, TST_NO_TICK};
    return message;
}

/* The same message at a tick. */
static inline tst_message tst_at(tst_message message, int64_t tick) {
    message.tick = tick;
    return message;
}

/* ---- Blocks of numbers ---- */

/* Nothing is scaled. A float that is written as a whole number is rounded and clamped; a NaN is an error. */
typedef enum tst_format {
    TST_U8 = 1,   /* uint8_t */
    TST_S16 = 2,  /* int16_t */
    TST_S32 = 3,  /* int32_t */
    TST_S64 = 4,  /* int64_t */
    TST_F32 = 5,  /* float */
    TST_F64 = 6,  /* double */
    TST_WORDS = 7 /* A double where the type has a float, and otherwise an int64_t. */
} tst_format;

/* The numbers of a stream, without their labels. */
typedef struct tst_input {
    const char *channel;
    tst_format format;
    const void *next;
    size_t left;
    /* Whether the input ends with them, as by tst_finish. */
    bool is_last;
} tst_input;

/* Room for the numbers that the process sends. Its other messages are dropped. */
typedef struct tst_output {
    const char *channel;
    tst_format format;
    void *next;
    size_t left;
    /* It grows by one for each float that had to be clamped. */
    uint64_t clamped;
} tst_output;

/*
 * Runs the process on blocks, at most one in each direction for a channel. It moves each `next` past the numbers
 * that it has read or written, and takes their count from `left`. It keeps no pointer. Offer again the input that
 * it leaves. An output may be the memory of an input, if the process never writes more than it has read.
 *
 *     TST_OK       An output is full. With no outputs: all the input has been taken.
 *     TST_WAITING  All that follows from the input so far has been written, or a channel that has no output here
 *                  must be read first.
 *     TST_DONE     Every output has ended.
 *
 * For a process that is fused into one loop, which `tstc build --explain` shows, it takes no memory, waits for no
 * lock and makes no system call. So it may run in an audio callback.
 */
tst_status tst_flow(tst_session *session, tst_input *inputs, size_t input_count, tst_output *outputs,
                    size_t output_count);

/* ---- The processes ---- */

/* The processes go here. */

#ifdef __cplusplus
}
#endif

#endif
