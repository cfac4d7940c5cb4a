// options: --entry main
/* A hook that is registered inside a function runs before `main` too. */
static unsigned char mode;
static void choose(void) { mode = 5; }

void hooks(void) {
    static void (*hook)(void) __attribute__((section(".init_array"), used)) = choose;
}

int main(void) {
    return mode;                                // read mode: 0..5
}
