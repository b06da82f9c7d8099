/* Prints the errors for blocks that end inside a record, or need a NaN as an integer. */
#include "copy.h"

#include <math.h>
#include <stdio.h>

static void print_error(const char *process, copy_format format, const void *numbers) {
    short results[8] = {0};
    copy_input input = {.channel = "y", .format = format, .next = numbers, .left = 3, .is_last = true};
    copy_output output = {.format = COPY_S16, .next = results, .left = 8};
    copy_session *session;
    if (copy_open(&session, process, NULL, 0, NULL) == COPY_OK) {
        copy_flow(session, &input, 1, &output, 1);
    }
    printf("%d written: %s\n", (int)(8 - output.left), copy_error(session));
    copy_close(session);
}

int main(void) {
    const double floats[] = {1.0, NAN, 2.0};
    const short integers[] = {1, 2, 3};
    print_error("floats", COPY_F64, floats);
    print_error("pairs", COPY_S16, integers);
    return 0;
}
