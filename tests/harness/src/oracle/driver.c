/* Runs each generated program in child processes, on inputs that favour edges. */
int fork(void), wait(int *), dprintf(int, const char *, ...);
unsigned alarm(unsigned);
void _exit(int), __sanitizer_print_stack_trace(void);

enum { RUNS = 12, CALLS = 4 };
static unsigned long long state;

int input(void) {
    static const int edges[] = {0, 0, 1, -1, 2, 7, 8, 31, 32, 100, 255, 256, 65535, 2147483647, -2147483647 - 1};
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    unsigned bits = state >> 32;
    switch (bits % 8) {
    case 0: return edges[bits / 8 % (sizeof edges / sizeof *edges)];
    case 1: return bits / 8 % 2 ? 0 : (int)(state >> 20);
    default: return (int)(bits / 8 % 14) - 3;
    }
}

/* The twin of a clause of a contract, which stands on a line of its own. */
void holds(int truth, const char *file, int line) {
    if (!truth) {
        dprintf(2, "%s:%d: contract broken\n", file, line);
        __sanitizer_print_stack_trace();
        _exit(0);
    }
}

static void explore(int (*run)(int, int)) {
    for (int seed = 0; seed < RUNS; seed++) {
        if (fork() == 0) {
            alarm(1);
            state = seed;
            for (int call = 0; call < CALLS; call++)
                run(input(), input());
            _exit(0);
        }
        wait(0);
        dprintf(2, "run ends\n");
    }
}

/* The programs declare it with `void` and call it with nothing; a call must name its line. */
#define reach_error(...) REACH_ERROR_##__VA_ARGS__
#define REACH_ERROR_void declared_elsewhere(void)
#define REACH_ERROR_ \
    (dprintf(2, "%s:%d: assertion failed\n", __FILE__, __LINE__), __sanitizer_print_stack_trace(), _exit(0))
