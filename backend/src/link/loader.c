/*
 * Binds functions to one shared library each, whatever else in the process has their names.
 *
 * `isolation.rs` puts FOR_EACH_IMPORT(APPLY) before this text, with APPLY(index, library, symbol) for each function.
 * The trampoline `tstc_import_INDEX` jumps to that function, and leaves its arguments as they are.
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

/* It binds the library's references to its own definitions before those of the C library. Only glibc has it. */
#ifndef RTLD_DEEPBIND
#define RTLD_DEEPBIND 0
#endif

#if defined(__x86_64__)
#define JUMP_THROUGH(pointer) "jmp *" pointer "(%rip)"
#elif defined(__aarch64__)
#define JUMP_THROUGH(pointer) "adrp x16, " pointer "\nldr x16, [x16, :lo12:" pointer "]\nbr x16"
#else
#error "a shared library that redefines a symbol of the C library can only be linked on x86-64 and aarch64"
#endif

#define DEFINE_TRAMPOLINE(index, library, symbol)                                                                     \
    __attribute__((used, visibility("hidden"))) void *tstc_address_##index;                                           \
    __asm__(".pushsection .text\n"                                                                                    \
            ".balign 16\n"                                                                                            \
            ".globl tstc_import_" #index "\n"                                                                         \
            ".hidden tstc_import_" #index "\n"                                                                        \
            ".type tstc_import_" #index ", %function\n"                                                               \
            "tstc_import_" #index ":\n" JUMP_THROUGH("tstc_address_" #index) "\n"                                     \
            ".popsection");

FOR_EACH_IMPORT(DEFINE_TRAMPOLINE)

/* In `library/exports.c`. A library may not exit, so it reports the error when a session is opened. */
extern const char *tstc_load_error;

static void *load_function(const char *library, const char *symbol) {
    void *handle = dlopen(library, RTLD_LAZY | RTLD_LOCAL | RTLD_DEEPBIND);
    void *address = handle ? dlsym(handle, symbol) : NULL;
    if (!address) {
        static char message[1024];
        snprintf(message, sizeof message, "cannot load the function `%s`: %s", symbol, dlerror());
#ifdef EXIT_ON_ERROR
        fprintf(stderr, "error: %s\n", message);
        _Exit(2);
#else
        tstc_load_error = message;
#endif
    }
    return address;
}

#define LOAD_IMPORT(index, library, symbol) tstc_address_##index = load_function(library, symbol);

/* 101 is the first priority that is not reserved, so the constructors of other code can call these functions. */
__attribute__((constructor(101))) static void load_imports(void) {
    FOR_EACH_IMPORT(LOAD_IMPORT)
}
