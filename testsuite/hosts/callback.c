/*
 * Loads the library of guest.tst as an audio host loads a plug-in, and runs its fused streams on a new thread. The
 * C library's allocator is replaced by one that counts, so whatever allocates there is seen.
 */
#define _GNU_SOURCE
#include "guest.h"

#include "check.h"

#include <dlfcn.h>
#include <pthread.h>
#include <time.h>

enum { MOST = 4096, BLOCKS = 400 };

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t), __libc_free(void *);

static __thread long calls;

void *malloc(size_t bytes) {
    return calls++, __libc_malloc(bytes);
}

void *calloc(size_t count, size_t bytes) {
    return calls++, __libc_calloc(count, bytes);
}

void *realloc(void *block, size_t bytes) {
    return calls++, __libc_realloc(block, bytes);
}

int posix_memalign(void **block, size_t alignment, size_t bytes) {
    return calls++, !(*block = __libc_memalign(alignment, bytes));
}

void free(void *block) {
    calls++, __libc_free(block);
}

static __typeof__(guest_flow) *flow;

static void *play(void *session) {
    static float samples[MOST], results[MOST];
    const struct timespec pause = {0, 25000000};
    size_t total = 0;
    calls = 0;
    for (size_t block = 0; block < BLOCKS; block++) {
        guest_input input = {"input", GUEST_F32, samples, 2 + block * block * 2 % (MOST - 2), block + 1 == BLOCKS};
        guest_output output = {"output", GUEST_F32, results, MOST, 0};
        CHECK(flow(session, &input, 1, &output, 1) == (input.is_last ? GUEST_DONE : GUEST_WAITING) && input.left == 0);
        total += MOST - output.left;
        /* Some of the runtime's work depends on the wall clock. */
        if (block % 100 == 0)
            nanosleep(&pause, NULL);
    }
    CHECK(calls == 0 && total > 100000);
    return NULL;
}

int main(void) {
    void *library = dlopen("./libguest.so", RTLD_NOW);
    CHECK(library);
    __typeof__(guest_open) *open;
    __typeof__(guest_close) *close;
    *(void **)&open = dlsym(library, "guest_open");
    *(void **)&close = dlsym(library, "guest_close");
    *(void **)&flow = dlsym(library, "guest_flow");
    const struct {
        const char *process;
        int64_t index;
    } streams[] = {{"fir", -1}, {"twice", -1}, {"chain", 5}, {"chain", 300}};
    for (size_t i = 0; i < sizeof streams / sizeof streams[0]; i++) {
        const guest_message index = guest_whole(streams[i].index);
        guest_session *session;
        pthread_t thread;
        calls = 0;
        CHECK(open(&session, streams[i].process, &index, streams[i].index >= 0, NULL) == GUEST_OK && calls > 0);
        CHECK(pthread_create(&thread, NULL, play, session) == 0 && pthread_join(thread, NULL) == 0);
        close(session);
    }
    return dlclose(library);
}
