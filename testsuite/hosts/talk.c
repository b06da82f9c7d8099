/*
 * Speaks the notation of messages through the library `prog`, one message at a time.
 *
 *     talk eager|lazy PROCESS INDEX... CHANNEL=FILE...
 *
 * The provided channel comes first. An eager host sends all its input at once, and a lazy one only what the process
 * waits for. It prints a line for each channel and for each aside. A float is printed as `f` and its bits.
 */
#include "prog.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST = 64, LONGEST_WORD = 4096 };

struct channel {
    const char *name;
    FILE *input; /* Null once it has ended. */
    FILE *output;
    bool needs_separator, is_done;
};

static prog_session *session;

static prog_message parse(char *word) {
    char *at = strchr(word, '@');
    const int64_t tick = at ? strtoll(at + 1, NULL, 10) : PROG_NO_TICK;
    prog_message message = prog_label(word);
    if (at)
        *at = '\0';
    if (word[0] == '{' || (word[0] >= '0' && word[0] <= '9') || (word[0] == '-' && word[1] != '\0')) {
        const char *number = word + (word[0] == '{');
        if (strncmp(number, "true", 4) == 0 || strncmp(number, "false", 5) == 0)
            message = prog_bool(number[0] == 't');
        else if (strpbrk(number, ".enf"))
            message = prog_float(strtod(number, NULL));
        else
            message = prog_whole(strtoll(number, NULL, 10));
    }
    static const char *const marks[] = {"[_]", "(", ")", "close", "-"};
    for (int i = 0; i < 5; i++)
        if (strcmp(word, marks[i]) == 0)
            message = prog_mark((prog_kind)(PROG_TYPE + i));
    return prog_at(message, tick);
}

/* Sends the next message, or the end of the input. */
static prog_status feed(struct channel *channel) {
    char word[LONGEST_WORD] = "";
    if (fscanf(channel->input, "%*[ ;\n]") != EOF && fscanf(channel->input, "%1[(]", word) != 1) {
        const int length = fscanf(channel->input, "%1[)]", word) == 1;
        if (fscanf(channel->input, "%4000[^ ;\n()]", word + length) != 1)
            word[length] = '\0';
    }
    if (word[0] != '\0')
        return prog_send(session, channel->name, parse(word));
    fclose(channel->input);
    channel->input = NULL;
    return prog_finish(session, channel->name);
}

static void print(struct channel *channel, prog_message message) {
    static const char *const marks[] = {"[_]", "(", ")", "close", "-"};
    FILE *out = channel->output;
    if (channel->needs_separator && message.kind != PROG_END)
        fputs(" ; ", out);
    channel->needs_separator = message.kind != PROG_BEGIN;
    if (message.kind == PROG_LABEL) {
        fputs(message.label, out);
    } else if (message.kind == PROG_WHOLE) {
        fprintf(out, "{%" PRId64 "}", message.whole);
    } else if (message.kind == PROG_BOOL) {
        fputs(message.whole ? "{true}" : "{false}", out);
    } else if (message.kind == PROG_FLOAT) {
        int64_t bits;
        memcpy(&bits, &message.real, sizeof bits);
        fprintf(out, "{f%" PRId64 "}", bits);
    } else {
        fputs(marks[message.kind - PROG_TYPE], out);
    }
    if (message.tick != PROG_NO_TICK)
        fprintf(out, "@%" PRId64, message.tick);
}

/* Takes what a channel has to give. Tells whether anything has happened. */
static bool serve(struct channel *channel, struct channel *all, int count, prog_status *fault) {
    prog_message message;
    const prog_status status = prog_receive(session, channel->name, &message);
    if (status == PROG_OK) {
        print(channel, message);
        return true;
    } else if (status != PROG_WAITING) {
        *fault = status < 0 ? status : *fault;
        return channel->is_done = true;
    }
    const char *awaited = prog_waiting_on(session);
    for (int i = 0; i < count; i++)
        if (all[i].input && (!awaited || strcmp(awaited, all[i].name) == 0))
            return feed(&all[i]), true;
    return false;
}

static void print_asides(void) {
    struct channel aside = {PROG_ASIDES, NULL, stdout, false, false};
    prog_message message;
    for (int depth = 0; prog_receive(session, PROG_ASIDES, &message) == PROG_OK;) {
        depth -= message.kind == PROG_END;
        if (depth > 0)
            print(&aside, message);
        else if (message.kind == PROG_END)
            aside.needs_separator = putchar('\n') == EOF;
        depth += message.kind == PROG_BEGIN;
    }
}

int main(int argument_count, char **arguments) {
    prog_message indices[MOST];
    struct channel channels[MOST];
    int index_count = 0, count = 0;
    for (int i = 3; i < argument_count && i < MOST; i++) {
        char *equals = strchr(arguments[i], '=');
        if (equals) {
            *equals = '\0';
            channels[count++] = (struct channel){arguments[i], fopen(equals + 1, "r"), tmpfile(), false, false};
        } else {
            indices[index_count++] = parse(arguments[i]);
        }
    }
    prog_status fault = prog_open(&session, arguments[2], indices, (size_t)index_count, NULL);
    const bool is_open = fault == PROG_OK;
    for (int i = 0; is_open && i < count && strcmp(arguments[1], "eager") == 0; i++)
        while (channels[i].input && feed(&channels[i]) == PROG_OK)
            continue;
    for (bool goes_on = is_open; goes_on;) {
        goes_on = false;
        for (int i = 0; i < count; i++)
            goes_on |= !channels[i].is_done && serve(&channels[i], channels, count, &fault);
    }
    for (int i = 0; is_open && i < count; i++) {
        while (fault == PROG_OK && channels[i].input)
            fault = feed(&channels[i]);
        rewind(channels[i].output);
        for (int byte; (byte = getc(channels[i].output)) != EOF;)
            putchar(byte);
        puts(channels[i].is_done ? "" : " (no end)");
    }
    if (fault < 0)
        fprintf(stderr, "error: %s\n", prog_error(session));
    print_asides();
    prog_close(session);
    return -fault;
}
