/* The functions that a library exports. Each passes its call on to the runtime, in `runtime/src/guest/`. */

/* For _setjmp, which unlike setjmp never asks the system for the signal mask. */
#ifndef _XOPEN_SOURCE
#define _XOPEN_SOURCE 700
#endif

#include "header.h"

#include <setjmp.h>

#define EXPORT __attribute__((visibility("default")))

struct library {
    const size_t *image;
    void (*attempt)(void (*body)(void *), void *data, void **landing);
    void (*escape)(void *landing);
};

extern const size_t tstc_program;

/* Set by `link/loader.c` if a shared library of `--link` cannot be loaded. */
const char *tstc_load_error;

tst_status tstc_guest_open(const struct library *, tst_session **, const char *, const tst_message *, size_t,
                           const tst_options *);
void tstc_guest_close(tst_session *);
const char *tstc_guest_error(const tst_session *);
const char *tstc_guest_waiting_on(tst_session *);
tst_status tstc_guest_latency(tst_session *, int64_t *);
tst_status tstc_guest_due(tst_session *, const char *, int64_t *);
tst_status tstc_guest_send(tst_session *, const char *, const tst_message *);
tst_status tstc_guest_finish(tst_session *, const char *);
tst_status tstc_guest_receive(tst_session *, const char *, tst_message *, size_t, size_t *);
tst_status tstc_guest_flow(tst_session *, tst_input *, size_t, tst_output *, size_t);

/* Rust cannot call a function that returns twice. */
static void attempt(void (*body)(void *), void *data, void **landing) {
    jmp_buf here;
    *landing = &here;
    if (_setjmp(here) == 0)
        body(data);
    *landing = NULL;
}

static void escape(void *landing) {
    _longjmp(*(jmp_buf *)landing, 1);
}

static const struct library library = {&tstc_program, attempt, escape};

EXPORT tst_status tst_open(tst_session **session, const char *process, const tst_message *indices,
                           size_t index_count, const tst_options *options) {
    if (tstc_load_error && session) {
        *session = NULL;
        return TST_FAILED;
    }
    return tstc_guest_open(&library, session, process, indices, index_count, options);
}

EXPORT void tst_close(tst_session *session) {
    tstc_guest_close(session);
}

EXPORT const char *tst_error(const tst_session *session) {
    return tstc_load_error ? tstc_load_error : tstc_guest_error(session);
}

EXPORT const char *tst_waiting_on(tst_session *session) {
    return tstc_guest_waiting_on(session);
}

EXPORT tst_status tst_latency(tst_session *session, int64_t *ticks) {
    return tstc_guest_latency(session, ticks);
}

EXPORT tst_status tst_due(tst_session *session, const char *channel, int64_t *tick) {
    return tstc_guest_due(session, channel, tick);
}

EXPORT const char *tst_fingerprint(void) {
    return TST_FINGERPRINT;
}

EXPORT tst_status tst_send(tst_session *session, const char *channel, tst_message message) {
    return tstc_guest_send(session, channel, &message);
}

EXPORT tst_status tst_finish(tst_session *session, const char *channel) {
    return tstc_guest_finish(session, channel);
}

EXPORT tst_status tst_receive(tst_session *session, const char *channel, tst_message *message) {
    size_t count;
    return tstc_guest_receive(session, channel, message, 1, &count);
}

EXPORT tst_status tst_receive_many(tst_session *session, const char *channel, tst_message *messages, size_t capacity,
                                   size_t *count) {
    return tstc_guest_receive(session, channel, messages, capacity, count);
}

EXPORT tst_status tst_flow(tst_session *session, tst_input *inputs, size_t input_count, tst_output *outputs,
                           size_t output_count) {
    return tstc_guest_flow(session, inputs, input_count, outputs, output_count);
}
