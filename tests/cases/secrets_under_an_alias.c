/* A static is no longer private once it has another name. */
//@ secret key;
static int key;
extern int other __attribute__((alias("key")));

int own(void) { return key; }

int read_under_its_alias(void) {
    if (other) return 1;                    // unproved secret-flow
    return 0;
}
