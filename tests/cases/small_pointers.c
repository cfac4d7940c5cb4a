// options: --set compiler=avr-gcc -- -mmcu=atmega2560
/* External RAM can take up more than half of a 16-bit address space. */
int clear_external(void) {
    volatile unsigned *word = (volatile unsigned *)0x2200;
    int i;
    for (i = 0; i < 24576; i++)                 // hint 0 ≤ i ≤ 24575 · runs 24576 times
        *word++ = 0;
    return i;                                   // read i: 24576..24576
}

int any_external(void) {
    volatile char *start = (volatile char *)0x2200;
    int found = 0;
    for (volatile char *byte = start; byte < start + 0xC000; byte++)
        found = 1;                              // write found: 1..1
    return found;
}
