/* Runs a program several times, each in a process of its own and with other pauses. */
#include <sched.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SCHEDULES = 3 };
static unsigned schedule;

static void hesitate(void) {
    static _Thread_local unsigned long state;
    state = state * 6364136223846793005 + (unsigned long)&state + schedule;
    if (state >> 62 < schedule)
        usleep(state >> 32 & 63);
}

static void within(long value, long min, long max, const char *file, int line) {
    if (value < min || value > max)
        dprintf(2, "%s:%d: %ld is outside its range %ld..%ld\n", file, line, value, min, max);
}

static void explore(int (*program)(void)) {
    for (schedule = 0; schedule < SCHEDULES; schedule++) {
        if (fork() == 0) {
            alarm(10);
            program();
            _exit(0);
        }
        wait(0);
    }
}
