// options: --entry main
/* An entry that is called again does not find the globals as they were initialized. */
static int depth;

int main(void) {
    int found = depth; // write found: 0..1
    if (found) return 0;
    depth = 1;
    return main();
}
