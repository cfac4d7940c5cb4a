/* Rows of the library table. The declarations are spelled out, with a stream as small libraries have it. */
#include <stddef.h>

typedef struct __file { unsigned char flags; } FILE;
#define feof(stream) ((stream)->flags & 32)
#define ferror(stream) ((stream)->flags & 16)

int fgetc(FILE *), ungetc(int, FILE *), fputc(int, FILE *), putchar(int);
int fputs(const char *, FILE *), fprintf(FILE *, const char *, ...), fscanf(FILE *, const char *, ...);
int fseek(FILE *, long, int), remove(const char *), unlink(const char *);
char *fgets(char *, int, FILE *);
size_t fread(void *, size_t, size_t, FILE *), fwrite(const void *, size_t, size_t, FILE *);
void clearerr(FILE *);
ptrdiff_t read(int, void *, size_t), write(int, const void *, size_t);
ptrdiff_t recv(int, void *, size_t, int), send(int, const void *, size_t, int);

void input_can_reach_the_end(FILE *in) {
    char line[8];
    int ended, number;
    if (feof(in)) return;
    fgetc(in);
    ended = feof(in) != 0;                      // write ended: 0..1
    if (feof(in)) return;
    fgets(line, sizeof line, in);
    ended = feof(in) != 0;                      // write ended: 0..1
    if (feof(in)) return;
    fread(line, 1, sizeof line, in);
    ended = feof(in) != 0;                      // write ended: 0..1
    if (feof(in)) return;
    fscanf(in, "%d", &number);
    ended = feof(in) != 0;                      // write ended: 0..1
}

void output_can_fail(FILE *out) {
    int failed;
    if (ferror(out)) return;
    fputc('a', out);
    failed = ferror(out) != 0;                  // write failed: 0..1
    if (ferror(out)) return;
    fputs("a", out);
    failed = ferror(out) != 0;                  // write failed: 0..1
    if (ferror(out)) return;
    fprintf(out, "%d", 1);
    failed = ferror(out) != 0;                  // write failed: 0..1
    if (ferror(out)) return;
    fwrite("a", 1, 1, out);
    failed = ferror(out) != 0;                  // write failed: 0..1
}

void the_end_is_forgotten(FILE *in) {
    int ended;
    if (!feof(in)) return;
    ungetc('a', in);
    ended = feof(in) != 0;                      // write ended: 0..1
    if (!feof(in)) return;
    fseek(in, 0, 0);
    ended = feof(in) != 0;                      // write ended: 0..1
    if (!feof(in)) return;
    clearerr(in);
    ended = feof(in) != 0;                      // write ended: 0..1
}

int a_stream_is_not_null(void) {
    return fgetc(NULL);                         // error null-dereference
}

void results(FILE *file) {
    int result = putchar(-23);                  // write result: -2147483648..2147483647
    result = fputc(-23, file);                  // write result: -2147483648..2147483647
    result = ungetc(-23, file);                 // write result: -1..255
    result = fseek(file, 0, 0);                 // write result: -2147483648..2147483647
    result = remove("a");                       // write result: -2147483648..2147483647
    result = unlink("a");                       // write result: -1..0
}

void no_bytes_need_no_buffer(int socket, int flags) {
    int count = send(socket, NULL, 0, flags);   // write count: -1..0
    count = write(socket, NULL, 0);             // write count: -1..0
    count = read(socket, NULL, 0);              // write count: -1..0
    recv(socket, NULL, 0, flags);
}

void some_bytes_need_one(int socket) {
    read(socket, NULL, 1);                      // unproved null-dereference
}

void and_one_that_holds_them(int socket) {
    write(socket, "a", 3);                      // error out-of-bounds
}
