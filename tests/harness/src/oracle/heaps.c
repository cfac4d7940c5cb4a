/* Runs a program many times in a process of its own, which ends at the first fault and then looks for leaks. */
#include <sanitizer/lsan_interface.h>

int fork(void), wait(int *);
unsigned alarm(unsigned);
void _exit(int) __attribute__((noreturn));

static unsigned long state;

int next(void) {
    state = state * 6364136223846793005ul + 1442695040888963407ul;
    return (state >> 33) % 3;
}

/* The alarm must not cut a report short. The first frame of an overflow of the stack is only a function's heading. */
void __asan_on_error(void) {
    alarm(0);
}

static void explore(void (*run)(void)) {
    if (fork()) {
        wait(0);
        return;
    }
    /* A wrong step may make a cycle that is walked for ever. */
    alarm(2);
    for (int runs = 0; runs < 200; runs++)
        run();
    __lsan_do_recoverable_leak_check();
    _exit(0);
}
