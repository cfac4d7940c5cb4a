/* Each fault costs only its function, and gets one message. */
int missing_semicolon(int x) {                  // status partial
    int kept = 3;
    x = 1                                       // problem does not end
    return kept;
}

int cut_expression(int x) {                     // status partial
    int kept = 3, lost = 4;
    lost = x + ;                                // problem syntax error
    return kept / 0 + lost;     // read kept: 3..3; read lost: -2147483648..2147483647; warning division-by-zero
}

int open_brace(int x) {                         // status partial; problem braces
    int i = 0;
    while (x) {
    return i;                                   // read i: -2147483648..2147483647
}

int undeclared(void) {                          // status partial
    int x = NOWHERE;                            // problem `NOWHERE` is not declared
    return x;
}

int broken_heading(int x, {                     // status skipped; problem syntax error
    return x;
}

int untouched(void) {
    int x = 2;
    return 1 / (x - 2);                         // error division-by-zero
}
