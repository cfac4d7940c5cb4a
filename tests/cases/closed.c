// options: --entry main
#include <assert.h>

int limit = 5;
static int started, buffer[1];
long system_call(long);

[[gnu::constructor]] static void start(void) {
    started = 1; // write started: 1..1
}

int main(void) {
    assert(limit == 5); // proved assertion
    assert(started == 0); // unproved assertion
    buffer[0] = 0;
    system_call((long)buffer);
    assert(buffer[0] == 0); // unproved assertion
    char *strtok(char *, const char *), words[] = "a b c";
    strtok(words, " ");
    words[3] = ' ';
    strtok(0, " ");
    assert(words[3] == ' '); // unproved assertion
}
