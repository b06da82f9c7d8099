/*
 * A tour of the library that tstc builds from filters.tst, which has the commands. Each function opens a session
 * and leaves it in another way. `./host N` goes through N sessions.
 */
#include "filters.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { BLOCK = 64, BLOCKS = 20 };

static filters_session *session;

/* Ends the program unless a call has given what the tour expects of it. */
static void expect(filters_status wanted, filters_status found) {
    if (found != wanted) {
        fprintf(stderr, "expected status %d, found %d: %s\n", wanted, found, filters_error(session));
        exit(EXIT_FAILURE);
    }
}

/* Passes an impulse through the filter in blocks, as an audio callback would. */
static void filter_blocks(bool to_the_end) {
    int64_t latency;
    double total = 0;
    expect(FILTERS_OK, filters_open_fir(&session, NULL));
    expect(FILTERS_OK, filters_latency(session, &latency));
    for (int block = 0; block < BLOCKS; block++) {
        float samples[BLOCK] = {block == 0 ? 1.0f : 0.0f};
        filters_input input = {"input", FILTERS_F32, samples, BLOCK, to_the_end && block + 1 == BLOCKS};
        filters_output output = {"output", FILTERS_F32, samples, BLOCK, 0};
        expect(FILTERS_OK, filters_flow(session, &input, 1, &output, 1));
        for (int i = 0; i < BLOCK; i++)
            total += samples[i];
    }
    printf("fir: a latency of %" PRId64 " ticks, and a gain of %g\n", latency, total);
}

static void run_a_stream_to_its_end(void) {
    double rest[BLOCK];
    filters_output output = {"output", FILTERS_F64, rest, BLOCK, 0};
    filter_blocks(true);
    expect(FILTERS_DONE, filters_flow(session, NULL, 0, &output, 1));
}

static void leave_a_stream_half_way(void) {
    filter_blocks(false);
}

static void never_use_it(void) {
    expect(FILTERS_OK, filters_open_fir(&session, NULL));
}

static void leave_it_waiting(void) {
    filters_message message;
    expect(FILTERS_OK, filters_open_magnitude(&session, NULL));
    expect(FILTERS_OK, filters_send(session, "left", filters_float(3)));
    expect(FILTERS_WAITING, filters_receive(session, "output", &message));
    printf("magnitude: waits on %s", filters_waiting_on(session));
    expect(FILTERS_OK, filters_send(session, "right", filters_float(4)));
    expect(FILTERS_OK, filters_receive(session, "output", &message));
    printf(", and then sends %g at tick %" PRId64 "\n", message.real, message.tick);
}

static void talk_to_a_server(void) {
    filters_message answer;
    expect(FILTERS_OK, filters_open_bank(&session, 100, NULL));
    expect(FILTERS_OK, filters_send(session, "client", filters_label("deposit")));
    expect(FILTERS_OK, filters_send(session, "client", filters_whole(20)));
    expect(FILTERS_OK, filters_send(session, "client", filters_at(filters_label("balance"), 10)));
    expect(FILTERS_OK, filters_receive(session, "client", &answer));
    printf("bank: asked at tick 10, it says %" PRId64 " at tick %" PRId64 "\n", answer.whole, answer.tick);
    expect(FILTERS_OK, filters_send(session, "client", filters_label("quit")));
    expect(FILTERS_OK, filters_receive(session, "client", &answer));
    expect(FILTERS_DONE, filters_receive(session, "client", &answer));
}

static void break_the_protocol(void) {
    expect(FILTERS_OK, filters_open_bank(&session, 0, NULL));
    expect(FILTERS_BAD_INPUT, filters_send(session, "client", filters_label("withdraw")));
    printf("error: %s\n", filters_error(session));
}

static void give_a_wrong_index(void) {
    expect(FILTERS_BAD_INPUT, filters_open_row(&session, 9, NULL));
    printf("error: %s\n", filters_error(session));
}

static void overflow(void) {
    filters_message answer;
    expect(FILTERS_OK, filters_open_bank(&session, INT64_MAX, NULL));
    expect(FILTERS_OK, filters_send(session, "client", filters_label("deposit")));
    expect(FILTERS_OK, filters_send(session, "client", filters_whole(1)));
    expect(FILTERS_OK, filters_send(session, "client", filters_label("balance")));
    expect(FILTERS_FAILED, filters_receive(session, "client", &answer));
    printf("error: %s\n", filters_error(session));
}

static void run_out_of_memory(void) {
    const filters_options options = {.max_memory = 2 << 20};
    filters_message answer;
    filters_status status = filters_open_sum(&session, 1000000000, &options);
    expect(FILTERS_NO_MEMORY, status < 0 ? status : filters_receive(session, "output", &answer));
    printf("error: %s\n", filters_error(session));
}

static void lose_patience(void) {
    const filters_options options = {.max_microseconds = 100};
    filters_message answer;
    expect(FILTERS_OK, filters_open_sum(&session, 1000000000, &options));
    expect(FILTERS_BUSY, filters_receive(session, "output", &answer));
    printf("sum: still busy\n");
}

int main(int count, char **arguments) {
    static void (*const tour[])(void) = {
        run_a_stream_to_its_end, leave_a_stream_half_way, never_use_it, leave_it_waiting,  talk_to_a_server,
        break_the_protocol,      give_a_wrong_index,      overflow,     run_out_of_memory, lose_patience,
    };
    const long stops = sizeof tour / sizeof tour[0];
    const long sessions = count > 1 ? strtol(arguments[1], NULL, 10) : stops;
    for (long i = 0; i < sessions; i++) {
        tour[i % stops]();
        filters_close(session);
    }
    return 0;
}
