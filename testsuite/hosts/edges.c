/* The promises of a library's header, tried on guest.tst. The argument names the function to run. */
#include "guest.h"

#include "check.h"

#include <pthread.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

static bool says(const guest_session *session, const char *text) {
    return strstr(guest_error(session), text) != NULL;
}

static void misuse(void) {
    guest_session *session;
    guest_message message = guest_whole(1);
    int64_t numbers[4] = {1, 2, 3, 4};
    CHECK(guest_open(NULL, "fir", NULL, 0, NULL) == GUEST_MISUSE);
    CHECK(guest_send(NULL, NULL, message) == GUEST_MISUSE);
    guest_close(NULL);
    CHECK(guest_open(&session, "sqare", NULL, 0, NULL) == GUEST_BAD_INPUT && says(session, "did you mean `square`?"));
    CHECK(guest_send(session, NULL, message) == GUEST_MISUSE && says(session, "no process `sqare`"));
    guest_close(session);
    CHECK(guest_open(&session, "count", NULL, 0, NULL) == GUEST_BAD_INPUT && says(session, "`count` takes"));
    guest_close(session);
    CHECK(guest_open_count(&session, -1, NULL) == GUEST_BAD_INPUT);
    CHECK(says(session, "`n` must be a natural number, not `-1`"));
    guest_close(session);

    CHECK(guest_open_square(&session, NULL) == GUEST_OK);
    CHECK(guest_send(session, "inptu", message) == GUEST_MISUSE && says(session, "it has `output`, `input`"));
    CHECK(guest_send(session, "input", guest_label(NULL)) == GUEST_MISUSE);
    CHECK(guest_send(session, "input", guest_mark((guest_kind)0)) == GUEST_MISUSE);
    CHECK(guest_receive(session, NULL, NULL) == GUEST_MISUSE);
    size_t count = 1;
    CHECK(guest_receive_many(session, NULL, &message, 1, NULL) == GUEST_MISUSE);
    CHECK(guest_receive_many(session, NULL, &message, 0, &count) == GUEST_MISUSE && count == 0);
    guest_input twice[] = {{"input", GUEST_S64, numbers, 4, true}, {"input", GUEST_S64, numbers, 4, false}};
    CHECK(guest_flow(session, twice, 2, NULL, 0) == GUEST_MISUSE && twice[0].left == 4);
    guest_input wrong[] = {{"input", (guest_format)0, numbers, 4, false},
                           {"input", GUEST_S64, NULL, 4, false},
                           {"input", GUEST_S64, numbers, SIZE_MAX, false}};
    for (size_t i = 0; i < COUNT(wrong); i++)
        CHECK(guest_flow(session, &wrong[i], 1, NULL, 0) == GUEST_MISUSE);
    CHECK(guest_send(session, NULL, message) == GUEST_MISUSE && says(session, "takes no input; send on `input`"));
    CHECK(guest_send(session, "input", guest_mark(GUEST_END)) == GUEST_MISUSE);
    CHECK(guest_send(session, "input", guest_at(guest_whole(1), -5)) == GUEST_MISUSE);
    /* None of that has changed anything. */
    CHECK(guest_send(session, "input", guest_whole(7)) == GUEST_OK);
    CHECK(guest_receive(session, NULL, &message) == GUEST_OK && strcmp(message.label, "next") == 0);
    CHECK(guest_receive(session, NULL, &message) == GUEST_OK && message.whole == 49 && message.tick == 0);
    CHECK(guest_finish(session, "input") == GUEST_OK);
    CHECK(guest_send(session, "input", guest_whole(7)) == GUEST_MISUSE && says(session, "the input has ended"));
    guest_close(session);
    CHECK(strcmp(guest_fingerprint(), GUEST_FINGERPRINT) == 0);
}

static void latencies(void) {
    guest_session *session;
    int64_t ticks = -1;
    CHECK(guest_open_chain(&session, 37, NULL) == GUEST_OK);
    CHECK(guest_latency(session, &ticks) == GUEST_OK && ticks == 37);
    guest_close(session);
    CHECK(guest_open_relay(&session, NULL) == GUEST_OK && guest_latency(session, &ticks) == GUEST_UNKNOWN);
    guest_close(session);
    CHECK(guest_open_bank(&session, 0, NULL) == GUEST_OK && guest_latency(session, &ticks) == GUEST_UNKNOWN);
    CHECK(guest_send(session, NULL, guest_at(guest_label("balance"), 5)) == GUEST_OK);
    CHECK(guest_due(session, NULL, &ticks) == GUEST_OK && ticks == 7);
    guest_close(session);
}

/* What follows from the input before a fault is not lost. */
static void faults_in_blocks(void) {
    const int64_t negative[] = {2, 3, -1, 4}, huge[] = {2, 3, INT64_MAX, 4}, wide[] = {2, 3, 16, 4};
    const struct {
        const int64_t *numbers;
        guest_status status;
        const char *text;
    } cases[] = {
        {negative, GUEST_BAD_INPUT, "input:3: on `input`, expected `next`, `end` or a natural number, found the number -1"},
        {huge, GUEST_FAILED, "overflow: an index or a tick is too large for 64 bits"},
        {wide, GUEST_FAILED, "the number 256 on `output` does not fit u8, which holds 0 to 255"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        guest_session *session;
        uint8_t results[8];
        guest_input input = {"input", GUEST_S64, cases[i].numbers, 4, true};
        guest_output output = {NULL, GUEST_U8, results, 8, 0};
        CHECK(guest_open_square(&session, NULL) == GUEST_OK);
        CHECK(guest_flow(session, &input, 1, &output, 1) == cases[i].status && says(session, cases[i].text));
        CHECK(output.left == 6 && results[0] == 4 && results[1] == 9);
        CHECK(guest_flow(session, NULL, 0, &output, 1) == cases[i].status);
        guest_close(session);
    }
}

static unsigned below(unsigned *seed, unsigned bound) {
    *seed = *seed * 1103515245u + 12345u;
    return (*seed >> 16) % bound;
}

/* Blocks of any size, also ones that end inside a row, give the same numbers. Single messages may come between. */
static void *random_blocks(void *seed_pointer) {
    enum { WORDS = 3 * 5000 };
    union word {
        int64_t whole;
        double real;
    } *given = malloc(WORDS * sizeof *given), *got = malloc((WORDS + 1) * sizeof *got);
    unsigned seed = *(unsigned *)seed_pointer;
    CHECK(given && got);
    for (int i = 0; i < WORDS; i += 3) {
        given[i].whole = i;
        given[i + 1].real = -0.25 * i;
        given[i + 2].whole = i % 2;
    }
    guest_session *session;
    guest_input input = {"input", GUEST_WORDS, given, 0, false};
    guest_output output = {"output", GUEST_WORDS, got, 0, 0};
    CHECK(guest_open_halve(&session, NULL) == GUEST_OK);
    for (guest_status status = GUEST_OK; status != GUEST_DONE;) {
        const unsigned most = 1u << below(&seed, 13);
        size_t read = (size_t)((const union word *)input.next - given);
        if (read < WORDS && below(&seed, 4) == 0) {
            const union word word = given[read];
            CHECK(guest_send(session, "input", read % 3 == 1 ? guest_float(word.real) : guest_whole(word.whole)) == GUEST_OK);
            input.next = given + ++read;
        }
        const size_t unwritten = WORDS + 1 - (size_t)((union word *)output.next - got);
        input.left = below(&seed, most + 1) % (WORDS - read + 1);
        input.is_last = read + input.left == WORDS;
        output.left = below(&seed, most + 1) % (unwritten + 1);
        status = guest_flow(session, &input, 1, &output, 1);
        CHECK(status >= 0 && (status != GUEST_OK || output.left == 0));
    }
    CHECK(output.next == got + WORDS);
    for (int i = 0; i < WORDS; i += 3)
        CHECK(got[i].whole == i && got[i + 1].real == -0.125 * i && got[i + 2].whole == !(i % 2));
    guest_close(session);
    free(given);
    free(got);
    return NULL;
}

static void blocks_on_many_threads(void) {
    for (unsigned round = 0; round < 10; round++) {
        pthread_t threads[8];
        unsigned seeds[8];
        for (unsigned i = 0; i < 8; i++) {
            seeds[i] = 8 * round + i;
            CHECK(pthread_create(&threads[i], NULL, random_blocks, &seeds[i]) == 0);
        }
        for (unsigned i = 0; i < 8; i++)
            CHECK(pthread_join(threads[i], NULL) == 0);
    }
}

static void *receive_sum(void *session) {
    guest_message message;
    CHECK(guest_receive(session, NULL, &message) == GUEST_OK && message.whole == 3000000LL * 3000001 / 2);
    return NULL;
}

/* A deep recursion goes on in another thread, whose stack is small. */
static void change_of_thread(void) {
    guest_session *session;
    pthread_t thread;
    pthread_attr_t attributes;
    CHECK(guest_open_sum(&session, 3000000, NULL) == GUEST_OK);
    CHECK(pthread_attr_init(&attributes) == 0 && pthread_attr_setstacksize(&attributes, 144 << 10) == 0);
    CHECK(pthread_create(&thread, &attributes, receive_sum, session) == 0 && pthread_join(thread, NULL) == 0);
    guest_close(session);
}

struct ledger {
    long allocations_left, live;
};

static void *allocate(void *context, size_t bytes) {
    struct ledger *ledger = context;
    if (ledger->allocations_left-- <= 0)
        return NULL;
    ledger->live++;
    return malloc(bytes);
}

static void release(void *context, void *block) {
    ((struct ledger *)context)->live--;
    free(block);
}

/* Each allocation fails in turn, until the session needs no more. */
static void failing_allocator(void) {
    guest_status status = GUEST_NO_MEMORY;
    long allowed = 0;
    for (; status == GUEST_NO_MEMORY; allowed++) {
        struct ledger ledger = {allowed, 0};
        const guest_options options = {0, 0, allocate, release, &ledger};
        guest_session *session;
        guest_message message;
        status = guest_open_sum(&session, 100000, &options);
        if (status == GUEST_OK)
            status = guest_receive(session, NULL, &message);
        CHECK(status == GUEST_OK ? message.whole == 5000050000 : status == GUEST_NO_MEMORY && says(session, "out of memory"));
        CHECK(status == GUEST_OK || !session || guest_finish(session, NULL) == GUEST_NO_MEMORY);
        guest_close(session);
        CHECK(ledger.live == 0);
    }
    CHECK(allowed > 10);
}

/* A source that nobody reads, and a long stream of single messages, stay in the memory that they started with. */
static void constant_memory(void) {
    const guest_options options = {.max_memory = 2 << 20};
    guest_session *source, *filter;
    guest_message message;
    CHECK(guest_open_count(&source, 0, &options) == GUEST_OK && guest_open_square(&filter, &options) == GUEST_OK);
    for (int64_t i = 0; i < 300000; i++) {
        CHECK(guest_receive(source, NULL, &message) == GUEST_OK && guest_send(filter, "input", message) == GUEST_OK);
        CHECK(guest_receive(filter, NULL, &message) == GUEST_OK && guest_receive(filter, NULL, &message) == GUEST_OK);
        CHECK(message.whole == i * i && message.tick == i);
        CHECK(guest_receive(filter, NULL, &message) == GUEST_WAITING);
    }
    guest_close(source);
    guest_close(filter);
}

int main(int count, char **arguments) {
#define TEST(function) {#function, function}
    static const struct {
        const char *name;
        void (*run)(void);
    } tests[] = {TEST(misuse),           TEST(latencies),         TEST(faults_in_blocks), TEST(blocks_on_many_threads),
                 TEST(change_of_thread), TEST(failing_allocator), TEST(constant_memory)};
    for (size_t i = 0; i < COUNT(tests); i++) {
        if (count == 2 && strcmp(arguments[1], tests[i].name) == 0) {
            tests[i].run();
            return 0;
        }
    }
    return EXIT_FAILURE;
}
