// options: --entry main
/* Assembly can register a function that runs before `main`. */
static unsigned char mode;
void choose(void) { mode = 5; }
__asm__(".section .init_array, \"aw\"\n.quad choose\n.text");

int main(void) {
    return mode;                                // read mode: 0..5
}
