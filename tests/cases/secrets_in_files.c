/* What is written to a file can be read back. */
#include <stdio.h>

//@ secret s;
int stored(FILE *file, unsigned char s) {
    fputc(s, file);                         // warning secret-flow
    rewind(file);
    if (fgetc(file)) return 1;              // unproved secret-flow
    return 0;
}
