// options: --entry main
/* What an object holds when `main` starts, where more than its initializer has a say. */
int plain = 3;
unsigned char magic __attribute__((section(".backup")));
const unsigned char version __attribute__((section(".header"))) = 7;

int main(void) {
    int first = plain;                          // write first: 3..3
    int kept = magic;                           // write kept: 0..255
    int fixed = version;                        // write fixed: 7..7
    magic = 1;
    return first + kept + fixed;
}
